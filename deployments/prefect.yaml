# The three jobs of this folder, for a process work pool named scnd. From this folder: prefect deploy --all
name: scnd

# The workers have scnd installed, so there is no code to fetch.
pull: []

definitions:
  job: &job
    entrypoint: scnd_flows.main_job.run_job
    tags: [scnd]
    concurrency_limit: {limit: 1, collision_strategy: CANCEL_NEW}
    work_pool:
      name: scnd
      job_variables:
        # Job files and `runs` are found from here. Without it, a run works in a folder that is then deleted.
        working_dir: "{{ $PWD }}"

deployments:
  - <<: *job
    name: weekly-redesign
    parameters: {job: weekly-redesign.yaml}
    schedules: [{cron: "0 2 * * 1", timezone: Europe/Berlin}]
  - <<: *job
    name: nightly-regression
    parameters: {job: nightly-regression.yaml}
    schedules: [{cron: "0 3 * * *", timezone: UTC}]
  - <<: *job
    name: full-benchmark
    parameters: {job: full-benchmark.yaml}
    schedules: [{cron: "0 4 1 * *", timezone: UTC}]

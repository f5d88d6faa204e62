# For the command: Prefect's logs go to its server and UI, and the terminal keeps to scnd's own messages.
version: 1
disable_existing_loggers: false
handlers:
  api: {class: prefect.logging.handlers.APILogHandler, level: INFO}
  nowhere: {class: logging.NullHandler}
loggers:
  prefect: {level: INFO, handlers: [nowhere], propagate: false}
  prefect.flow_runs: {handlers: [api]}
  prefect.task_runs: {handlers: [api]}
root: {level: WARNING, handlers: [nowhere]}

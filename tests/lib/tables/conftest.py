import pytest

import scnd_lib

CLEAN = {
    "network.yaml": "tiers: [plant, dc, customer]\nrate: 0.5\n",
    "sites.csv": (
        "id,tier,name,lat,lon,capacity,fixed_cost,existing\n"
        "P,plant,Köln,50.9,6.95,,,\n"
        "007,dc,Zürich,47.37,8.54,2500,12000.5,true\n"
        "7,dc,Malmö,55.6,13,3000,7000,false\n"
        'NA,customer,"Paris, Nord",48.85,2.35,,,\n'
        "01569,customer,Wien,48.2,16.37,,,\n"
    ),
    "demand.csv": "site,quantity\nNA,1200\n01569,800.25\n",
}


class Network:
    """A folder of clean files, for a test to change."""

    def __init__(self, folder):
        self.folder = folder
        self.clean = CLEAN
        folder.mkdir()
        for name, text in CLEAN.items():
            self.write(name, text)
        self.clean_hash = self.load().content_hash()

    def write(self, name, content):
        (self.folder / name).write_bytes(content if isinstance(content, bytes) else content.encode())
        return self

    def edit(self, name, old, new):
        text = (self.folder / name).read_text("utf-8")
        assert old in text
        return self.write(name, text.replace(old, new))

    def set(self, line):
        return self.write("network.yaml", CLEAN["network.yaml"] + line + "\n")

    def remove(self, name):
        (self.folder / name).unlink()
        return self

    def load(self, file=""):
        return scnd_lib.load(self.folder / file)

    def is_clean(self, file=""):
        return self.load(file).content_hash() == self.clean_hash

    def warnings(self):
        return [str(finding) for finding in self.load().warnings]

    def errors(self, file=""):
        with pytest.raises(scnd_lib.BadInput) as caught:
            self.load(file)
        return [finding for finding in caught.value.findings if finding.severity == "error"]

    def error(self, file=""):
        [finding] = self.errors(file)
        return finding


@pytest.fixture
def network(tmp_path):
    return Network(tmp_path / "network")

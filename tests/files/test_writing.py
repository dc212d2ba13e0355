from sweep.files.document import Document
from sweep.files.model import as_meant
from sweep.files.writing import as_yaml


def test_written_yaml_reads_back_as_the_same_values(project):
    values = [
        "007",
        "1k",
        "1,2",
        "true",
        "null",
        "",
        "a: b",
        "#",
        "x\\y",
        "a\nb",
        "é",
        7,
        0.5,
        1e-9,
        True,
        None,
        [1, "1"],
    ]
    for compact in (False, True):
        read = Document.read(project.write("values.yaml", as_yaml({"values": values}, compact))).data["values"]
        assert repr(as_meant(read, list)) == repr(values)

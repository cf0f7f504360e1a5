import json
from pathlib import Path

from Bio import SeqIO

from tests.models.states import ROOT

GLOBINS = ROOT / "examples/globins10.fasta"


def write_fasta(name, rows):
    Path(name).write_text("".join(f">{taxon}\n{row}\n" for taxon, row in rows.items()), "utf-8")
    return name


def read_fasta(path):
    with Path(path).open(encoding="utf-8") as file:
        return {record.id: str(record.seq) for record in SeqIO.parse(file, "fasta")}


def output_of(command, *arguments):
    status, output, errors = command(*arguments)
    assert status == 0, errors
    return output


def json_of(command, *arguments):
    return json.loads(output_of(command, *arguments, "--json"))


def sets(**values):
    return [f"--set={name}={value!r}" for name, value in values.items()]

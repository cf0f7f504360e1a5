"""Random alignments are written in each format's dialects, and read back as they were."""

import io
from string import ascii_letters

import numpy as np
import pytest
from Bio import SeqIO
from Bio.Seq import Seq
from Bio.SeqRecord import SeqRecord

from coalign.runs.formats.sequences import read_family

EXAMPLES = 80


class Writer:
    """A writer holds one random alignment, and makes the choices that each format leaves open."""

    def __init__(self, seed):
        self.random = random = np.random.default_rng(seed)
        self.is_protein = self.flip()
        letters = list("ACDEFGHIKLMNPQRSTVWY" if self.is_protein else "ACGT")
        count, self.width = random.integers(2, 8), int(self.pick(60, 120, random.integers(40, 150)))
        shape = count, self.width
        cells = np.where(
            random.random(shape) < 0.15,
            random.choice(letters, shape),
            random.choice(letters, self.width),
        )
        cells[1:][random.random(shape)[1:] < self.pick(0, 0.05)] = "-"
        self.rows = list(map("".join, cells))
        sizes = [self.pick(10, random.integers(2, 11))] * count
        tails = ["".join(random.choice(list(ascii_letters), size - 1)) for size in sizes]
        self.taxa = [first + tail for first, tail in zip("ABCDEFG", tails, strict=False)]
        self.per_line, self.group = self.pick(30, 60, 1000), self.pick(3, 10, 1000)

    def pick(self, *choices):
        return choices[self.random.integers(len(choices))]

    def flip(self):
        return self.pick(False, True)

    def written_rows(self, match=""):
        """Return the rows in either case, perhaps with `match` for the first row's letters."""
        first, *others = rows = self.rows
        if match and self.flip():
            dotted = (zip(row, first, strict=True) for row in others)
            rows = [first, *("".join(match if a == b else a for a, b in row) for row in dotted)]
        return [row.lower() for row in rows] if self.flip() else rows

    def lines(self, row):
        return [" ".join(cut(line, self.group)) for line in cut(row, self.per_line)]

    def sequential(self, labels, rows):
        pairs = zip(labels, rows, strict=True)
        return "".join(label + "\n".join(self.lines(row)) + "\n" for label, row in pairs)

    def interleaved(self, labels, rows, later_labels=None):
        blocks, between = [], self.pick("", "\n")
        for number, block in enumerate(zip(*map(self.lines, rows), strict=True)):
            own = later_labels if number and later_labels else labels
            blocks.append("".join(f"{a}{b}\n" for a, b in zip(own, block, strict=True)))
        return between.join(blocks)

    def fasta(self):
        about, gap = self.pick("", " a gene, partial"), self.pick("-", ".", "~")
        rows = self.written_rows("." * (gap == "-"))
        labels = [f">{taxon}{about}\n" for taxon in self.taxa]
        body = self.sequential(labels, [row.replace("-", gap) for row in rows])
        return body + self.pick("", "\n", f"({','.join(self.taxa)});\n", "//\nMy notes\n")

    def pir(self):
        title = self.pick("", "kinase", "Myoglobin - human", "sequence:1fdx:1 : :54 : :::")
        labels = [f">{'P1' if self.is_protein else 'DL'};{taxon}\n{title}\n" for taxon in self.taxa]
        return self.sequential(labels, [row + "*" for row in self.written_rows()])

    def phylip(self):
        labels = [taxon.ljust(10) for taxon in self.taxa]
        labels = labels if self.flip() else [f"{taxon} " for taxon in self.taxa]
        header, rows = f" {len(labels)} {self.width}", self.written_rows(".")
        if self.flip():
            return f"{header}{self.pick('', ' S')}\n{self.sequential(labels, rows)}"
        body = self.interleaved(labels, rows, self.pick(labels, [" " * 10] * len(labels)))
        return f"{header}{self.pick('', ' I', ' i')}\n{body}"

    def paml(self):
        self.taxa = [f"{taxon}_sp" for taxon in self.taxa] if self.flip() else self.taxa
        after = self.pick("  ", "\n")
        labels, rows = [x.replace("_", " ") + after for x in self.taxa], self.written_rows(".")
        by_site = "\n".join(cut(("12" * self.width)[: self.width], 50))
        options = self.pick("\n", f" G\nG 2 10 {self.width - 10}\n", f" G\nG 2\n{by_site}\n")
        body = self.sequential(labels, rows)
        if self.flip():
            options, body = " I\n", "".join(f"{label.strip()}\n" for label in labels)
            for number, block in enumerate(zip(*map(self.lines, rows), strict=True)):
                body += f"{1 + number * self.per_line}\n" + "\n".join(block) + "\n"
        notes = self.pick("", "\n// end of file\n", "\nThese data are from a paper of 1982.\n")
        return f"  {len(labels)}  {self.width}{options}{body}{notes}"

    def nexus(self):
        match, gap, comment = self.pick(".", "!"), self.pick("-", "_"), "[a [nested] one; it's]"
        rows = [row.replace("-", gap) for row in self.written_rows(match)]
        labels = [self.pick(f"{x} ", f"'{x}' ", f"{x}{comment}\t") for x in self.taxa]
        form = f"datatype = {'protein' if self.is_protein else 'DNA'} gap={gap}"
        form += f" matchchar={match}" * (match == "!" or self.flip())
        layout = self.pick("sequential", "one line", "interleave", "nolabels", "transpose")
        form += f" {layout}" * (layout not in ("sequential", "one line"))
        columns = enumerate(zip(*rows, strict=True), 1)
        matrix = {
            "sequential": self.sequential(labels, rows),
            "one line": self.sequential(labels, rows).replace("\n", " "),
            "interleave": self.interleaved(labels, rows, [f"{taxon} " for taxon in self.taxa]),
            "nolabels": self.sequential([""] * len(rows), rows),
            "transpose": "".join(f"site{n} {''.join(column)}\n" for n, column in columns),
        }[layout]
        return (
            f"#NEXUS\n{comment}\nBEGIN TAXA; DIMENSIONS NTAX={len(rows)};\n"
            f"TAXLABELS {' '.join(self.taxa)};\nEND;\nbegin {self.pick('data', 'characters')};\n"
            f"dimensions nchar={self.width};\nformat {form};\nmatrix\n{matrix};\nend;\n"
        )

    def mega(self):
        kind, layout = "Protein" if self.is_protein else "DNA", self.flip()
        arguments = [f"#{taxon} " for taxon in self.taxa], self.written_rows(".")
        body = (self.sequential if layout else self.interleaved)(*arguments)
        return f"#MEGA\n!Title My data;\n!Format DataType={kind} indel=-;\n\n{body}"

    def clustal(self):
        labels = [f"{taxon}   " for taxon in self.taxa]
        return "CLUSTAL W (1.83)\n\n" + self.interleaved(labels, self.written_rows("."))

    def stockholm(self):
        rows = [row.replace("-", self.pick(*"-.")) for row in self.written_rows()]
        return f"# STOCKHOLM 1.0\n{self.interleaved([f'{x} ' for x in self.taxa], rows)}//\n"

    def biopython(self):
        kind, file = {"molecule_type": "protein" if self.is_protein else "DNA"}, io.StringIO()
        pairs = zip(self.taxa, self.rows, strict=True)
        records = [SeqRecord(Seq(row), taxon, annotations=kind) for taxon, row in pairs]
        phylips = "phylip", "phylip-sequential", "phylip-relaxed"
        SeqIO.write(records, file, self.pick(*phylips, "nexus", "pir", "genbank", "clustal"))
        return file.getvalue()


def cut(text, size):
    return [text[start : start + size] for start in range(0, len(text), size)]


@pytest.mark.parametrize(
    "form",
    ["fasta", "pir", "phylip", "paml", "nexus", "mega", "clustal", "stockholm", "biopython"],
)
def test_an_alignment_is_read_back_from_any_dialect(tmp_path, form):
    for seed in range(EXAMPLES):
        writer = Writer(seed)
        text = getattr(writer, form)()
        (tmp_path / "input").write_text(text, newline=writer.pick("\n", "\r\n"))
        family = read_family(tmp_path / "input", None, print, aligned=True)
        assert (list(family.taxa), list(family.rows)) == (writer.taxa, writer.rows), text
        assert (family.alphabet.name == "protein") == writer.is_protein
        assert all("a dot is read" in x or "two readings" in x for x in family.warnings), text

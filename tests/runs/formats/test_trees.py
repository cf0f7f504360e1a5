"""Trees are read as users bring them."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from coalign.analysis.phylogeny.trees import newick
from coalign.models.errors import InputError
from coalign.runs.formats.trees import FIXED_ZERO, read_tree
from tests.runs.support import FAMILY

TAXA = tuple("abcde")
CLEAN = "((a:1,b:2):3,c:4,(d:5,e:6):7);"
NEXUS = """#NEXUS
[a comment; with (brackets)]
begin taxa; dimensions ntax=5; taxlabels a b c d e; end;
BEGIN TREES;
  Translate 1 e, 2 'd', 3 c,
     4 b, 5 a;
  tree 'my tree' [&lnP=-1] = [&U] ((5:1,4:2)[&p={0.5,1}]:3,3:4,(2:5,1:6):7);
END;
"""


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    path = tmp_path_factory.mktemp("trees") / "given.nwk"

    def read(content, taxa=TAXA, **options):
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        notes = []
        return *read_tree(path, taxa, notes.append, **options), " ".join(notes)

    return read


def clades(tree, taxa=TAXA):
    """Return the length above each set of leaves."""
    below = [{taxon} for taxon in taxa] + [set() for _ in tree.parents[len(taxa) :]]
    for node, parent in enumerate(tree.parents[:-1]):
        assert parent > node
        below[parent] |= below[node]
    return {"".join(sorted(s)): x for s, x in zip(below[:-1], tree.lengths, strict=False)}


@pytest.mark.parametrize(
    "content",
    [
        CLEAN,
        NEXUS,
        CLEAN.encode("utf-16"),
        "\ufeffBob's tree (2020)\r\n[&U] ((a : 1., b:2e0)95:3,\r\n 'c':4,(\"d\":5,e:6)'x,y':7):0.0",
        "((a[&&NHX:S=x]:1,b:[it's]2)0.9/88:3,((c:1):2):1,(d:5,e:6):7)root;",
        f"({CLEAN[:-1]}:1);",
        "((((a:1),b:2):3,c:4,((d:5,e:6)):7));",
        "5 1\n((a:1 #1,b:2{Foreground}) $1:3,c[x [y] z]:4,(d:5,e:6):7 '>.06<.08');\n// end",
        "#NEXUS\nbegin taxa; taxlabels e d c b a; end;\n"
        "begin trees; tree t = ((5:1,4:2):3,3:4,(2:5,1:6):7); end;",
    ],
)
def test_a_tree_reads_as_the_clean_one(read, content):
    tree, has_lengths, note = read(content)
    assert clades(tree) == {"a": 1, "b": 2, "ab": 3, "c": 4, "d": 5, "e": 6, "de": 7}
    assert (has_lengths, note) == (True, "")


@pytest.mark.parametrize(
    ("content", "said"),
    [
        ("((a{Foreground}:1,b #1:2):3,c$2:4,(d:5,e:6):7);", "marks on its leaves"),
        ("((1:1,2:2):3,3 #1:4,(4:5,5:6):7);", "a number stands for the sequence"),
        ("((1_a:1,2_b:2):3,3_c:4,(4_d:5,5_e:6):7);", "marks on its leaves"),
        ("((a:1,(b:1,x:9):1):3,c:4,((y:1,z:1):1,(d:5,e:6):3):4);", "pruned: 'x', 'y', 'z'"),
        (f"({CLEAN[:-1]}:1,x:9);", "pruned: 'x'"),
    ],
)
def test_leaves_are_matched_with_a_note(read, content, said):
    tree, has_lengths, note = read(content, fixed=True, binary=True)
    assert clades(tree) == {"a": 1, "b": 2, "ab": 3, "c": 4, "d": 5, "e": 6, "de": 7}
    assert has_lengths and said in note


def test_a_name_that_looks_like_a_mark_or_a_number_is_still_a_name(read):
    for taxa in (("a#1", "a", "b{x}"), ("3", "1", "2")):
        tree, _, note = read("({}:1,{}:2,{}:3);".format(*taxa), taxa)
        assert (tree.lengths, note) == ((1, 2, 3, 0), "")


def test_a_polytomy_is_refused_where_its_resolution_would_be_held(read):
    with pytest.raises(InputError, match="polytomy, where the lineages of 'a', 'b', 'c' meet"):
        read("((a,b,c),d,e);", binary=True)
    with pytest.raises(InputError, match="polytomy"):
        read("((a,b),c,d,e);", binary=True)
    assert len(clades(read("((a,b,x),c,(d,e));", binary=True)[0])) == 7


def test_a_tree_may_keep_the_name_that_it_had_in_a_nexus_block(read):
    assert read(f"tree con_50 = [&U] {CLEAN}") == read(CLEAN)


def test_whole_lengths_before_numbered_leaves_are_no_decimal_commas(read):
    assert clades(read("((1:1,2:2):3,3:4,(4:5,5:6):7);")[0])["b"] == 2


def test_a_root_is_dropped_unless_it_is_wanted(read):
    rooted = "((a:1,b:2):1,(c:4,(d:5,e:6):7):2);"
    tree, _, note = read(rooted)
    assert (len(clades(tree)), clades(tree)["ab"], "root is dropped" in note) == (7, 3, True)
    tree, _, note = read(rooted, rooted=True)
    assert (clades(tree)["ab"], clades(tree)["cde"], note) == (1, 2, "")


def test_what_is_resolved_is_noted(read):
    tree, has_lengths, note = read("((a:1,b:0,c:-1):1,d:1,e:1);\n(a,b,c,d,e);", fixed=True)
    assert has_lengths and len(clades(tree)) == 7
    assert (clades(tree)["abc"], clades(tree)["b"]) == (1, FIXED_ZERO)
    assert all(part in note for part in ("first of its trees", "1 polytomy", "3 lengths of 0"))
    tree, has_lengths, note = read("(a,b,c,d:1,e);")
    assert not has_lengths and min(clades(tree).values()) > 0
    assert "4 lengths are missing" in note


def test_odd_names_come_back_from_our_own_newick(read):
    taxa = (*list(FAMILY)[:4], "[x]\\")
    tree = read(CLEAN)[0]
    written = newick(np.array(tree.parents), np.array(tree.lengths), taxa)
    assert clades(read(written, taxa)[0]) == clades(tree)
    assert read("('Homo sapiens':1,b:2);", ("b", "Homo_sapiens"))[0].lengths == (2, 1, 0)


def test_an_accent_matches_however_it_is_composed(read):
    assert read("(cafe\u0301:1,b:2);", ("b", "café"))[0].lengths == (2, 1, 0)


def test_a_ladder_of_a_thousand_leaves(read):
    taxa = [f"t{leaf}" for leaf in range(1000)]
    tree = read("(" * 999 + "t0," + "),".join(taxa[1:]) + ");", taxa)[0]
    assert len(tree.parents) == 1998


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (">a\nACGT\n", "holds no tree"),
        ("((a,b),c,(d,e)", "cut short"),
        ("(a,b),c,(d,e));", "outermost"),
        ("((a,b)(c,d),e);", "comma is missing"),
        ("((a:x,b),c,(d,e));", "'x' is not a branch length"),
        ("((a:nan,b),c,(d,e));", "'nan' is not a branch length"),
        ("((a:0,1,b:0,25):1,5e-3,c:2,(d:0,3,e:0,1):0,2);", "decimal commas, as in '0,1'"),
        ("((a,),c,(d,e));", "leaf 2 has no name"),
        ("((a,a),c,(d,e));", "'a' is repeated"),
        ("((a,bb),c,(d,e));", "Should 'bb' be 'b'"),
        ("(a,c,(d,e));", "Only in the sequences: 'b'"),
        (CLEAN.replace("7", "700"), "substitutions per site"),
    ],
)
def test_a_bad_tree_is_refused_by_name(read, content, cause):
    with pytest.raises(InputError, match=f"given.nwk.*{cause}"):
        read(content, fixed=True)


@settings(max_examples=200, derandomize=True, deadline=None, database=None)
@given(st.integers(0, len(CLEAN)), st.integers(0, 3), st.text("(),:;'[] a1\n", max_size=3))
def test_a_mangled_tree_is_read_whole_or_refused(read, place, cut, inserted):
    try:
        tree = read(CLEAN[:place] + inserted + CLEAN[place + cut :])[0]
    except InputError as error:
        assert "given.nwk" in str(error)
    else:
        assert len(clades(tree)) == 7 and min(clades(tree).values()) > 0

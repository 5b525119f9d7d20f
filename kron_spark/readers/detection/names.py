"""What the names of columns and of files say about their content."""

import re
from collections.abc import Iterator, Sequence
from itertools import combinations, permutations, product

MAX_COMPARED = 60  # columns, for the pairs that differ only in a number
OPPOSITES = [
    ("src|source|origin|orig", "dst|dest|destination|target|tgt|trg"),
    ("from", "to"),
    ("subject|subj", "object|obj"),
    ("sender", "receiver|recipient"),
    ("start", "end"),
    ("out", "in"),
]
ENDING = "(node|vertex)?(id)?"
SOURCE = re.compile(f"(src|source|from|start|out|origin){ENDING}")
TARGET = re.compile(f"(dst|dest|destination|target|to|end|in){ENDING}")
# An arc runs from tail to head, and a knowledge graph's triple from head to tail: order decides.
EITHER_END = re.compile(f"(head|tail){ENDING}")
LETTERS = [("u", "v"), ("v", "w"), ("i", "j"), ("s", "t"), ("s", "o"), ("h", "t"), ("row", "col")]
INDEX = re.compile(r"|index|unnamed\d+|indexlevel\d+|row(id|names?|number)|edgeid|eid")
ATTRIBUTE = re.compile(
    r"(edge|creation|deletion|num|n|total)?(weight|w|cost|capacity|distance|length|score|rating"
    r"|count|amount|price|value|size|degree|age|year|month|day|hour|ts|since|created(at)?|batch"
    r"|type|label|class|community|sign|colou?r|gender|predicate|relation|neighbou?rs|lat|lon"
    r"|\w*(time|(?<!candi)date|timestamp))\d?"
)
ROLES = re.compile(
    r"(user|person|node|vertex|friend|follow(er|ee|ed|ing)|parent|child|author|paper|cit(ing|ed)"
    r"|pay(er|ee)|call(er|ee)|buyer|seller|customer|product|item|actor|movie|name)s?(id)?"
)


def plain(name: str) -> str:
    """A name in lower case, without punctuation, Neo4j's id space or its type."""
    name = re.sub(r"^.*:(start|end)_id\b.*", r"\1_id", name[:200].lower())
    return re.sub(r"[\W_]", "", re.sub(r"(?<=\w):\w+(\[])?$", "", name))


def id_space(name: str) -> str:
    """The id space in one of Neo4j's headers, such as `:START_ID(Person)`."""
    match = re.search(r"_id\((.{1,99})\)$", name, re.I)
    return match[1] if match else ""


def opposite_pairs(names: Sequence[str]) -> Iterator[tuple[int, int]]:
    """The columns whose names mean a source and a destination, the likeliest first."""
    words = [plain(name) for name in names]

    # Whole names, such as `src` and `dst_id`
    for source, target in OPPOSITES:
        sources = _places(f"(?:{source}){ENDING}", words)
        targets = _places(f"(?:{target}){ENDING}", words)
        yield from ((src, dst) for src, dst in product(sources, targets) if src != dst)
    yield from product(_places(SOURCE.pattern, words), _places(TARGET.pattern, words))
    yield from combinations(_places(EITHER_END.pattern, words), 2)

    # Names with the same rest, such as `from_city` and `to_city`, or `city_from` and `city_to`
    for form in ("(?:{})(.+)", "(.+?)(?:{})"):
        for source, target in OPPOSITES:
            source_matches = _matching(form.format(source), words)
            target_matches = _matching(form.format(target), words)
            for (src, src_rest), (dst, dst_rest) in product(source_matches, target_matches):
                if src != dst and src_rest == dst_rest:
                    yield src, dst


def like_pairs(names: Sequence[str]) -> list[tuple[int, int]]:
    """The columns named like `actor1` and `actor2`, `user_a` and `user_b`, or `u` and `v`.

    A longer series, such as the `V1`, `V2`, `V3` that R gives to nameless columns, says nothing.
    """
    words = [plain(name) for name in names[:MAX_COMPARED]]
    stems = [re.sub(r"\d+", "0", word) for word in words]
    pairs = []
    for (one, first), (other, second) in permutations(enumerate(words), 2):
        if not second or not _are_alike(first, second) or ATTRIBUTE.fullmatch(first):
            continue
        is_in_a_series = stems.count(stems[one]) > 2
        is_found_already = first == second and one > other
        if not (is_in_a_series or is_found_already):
            pairs.append((one, other))
    return pairs


def is_id_name(name: str) -> bool:
    """Whether a name is that of a vertex table's key."""
    return plain(name) in ("id", "node", "nodeid", "vertex", "vertexid") or ":id" in name.lower()


def may_hold_ids(name: str) -> bool:
    """Whether a column's name is neither that of a row index nor that of an attribute."""
    word = plain(name)
    return not (INDEX.fullmatch(word) or ATTRIBUTE.fullmatch(word))


def _places(pattern: str, words: Sequence[str]) -> list[int]:
    """The indices of the words that match a pattern."""
    return [index for index, _ in _matching(pattern, words)]


def _matching(pattern: str, words: Sequence[str]) -> list[tuple[int, tuple[str, ...]]]:
    """The words that match a pattern, each as its index and the match's groups."""
    matches = enumerate(re.fullmatch(pattern, word) for word in words)
    return [(index, match.groups()) for index, match in matches if match][:MAX_COMPARED]


def _are_alike(first: str, second: str) -> bool:
    """Whether the second name follows from the first, as `user2` does from `user1`."""
    if first == second:
        return first.endswith("id")  # LDBC's `Person.id|Person.id`
    numbered = first.replace("1", "2", 1), first.replace("0", "1", 1)
    lettered = re.sub("a(id)?$", r"b\1", first) if len(first) > 1 else ""
    return second in (*numbered, lettered) or (first, second) in LETTERS


# Files beside the edges, by their names without any compression's suffix
NOTES = re.compile(
    r".+-(bfs|cdlp|lcc|pr|sssp|wcc)|"  # Graphalytics' expected outputs
    r"(read_?me|licen[cs]e|copying|notice|change(s|log)|citation|authors|makefile|release_v\d+|meta|md5|sha\d+)"
    r"(sums?)?(\W.*)?|(manifest|metadata|schema|\w*info)\.\w+|thumbs\.db"
    r"|.*\.(md|rst|pdf|docx?|html?|png|jpe?g|svg|bib|py|sh|r|m|ipynb|sql|cypher|properties|ya?ml"
    r"|toml|ini|cfg|log|crc|md5|sha\d+|readme|names|weights)"
)
VERTICES = re.compile(
    r"(^|[\W_])(nodes?|vertex|vertices|nodelist|nodename|coords?|labels?|features?|attributes?"
    r"|communities|cmty|target|mapping|indicator)([\W_\d]|$)|\.(v|content|feat|featnames|egofeat|circles)$|^ent\."
)
# A file with a line of values for each edge of another file, as in OGB's and TUDataset's layouts
EDGE_VALUES = re.compile(
    r"(^|[\W_])((edge|link|arc)s?[\W_]?(feat(ure)?|attr(ib(ute)?)?|label|weight|(rel)?type|prop(erty"
    r"|ertie)?|time(stamp)?|ts|year|date|emb(edding)?|vector|value|mask|split|class|sign|count)s?"
    r"|num[\W_]?edges?([\W_]?list)?)(\.\w+)?$"
)
EDGE_COUNTS = re.compile(r"(^|/)num-edge-list\.csv$")  # OGB's, with a line for each graph
EDGES = re.compile(r"edge|link|(^|[\W_])(rels?|relations(hips)?|arcs?)([\W_]|$)|\.e$|^out\.")

"""A TRIPOD+AI checklist, filled from the methods text and the results. The wording is eegad's."""

from collections.abc import Collection, Sequence
from typing import NamedTuple

from eegad.reporting.document import Ask, Document, Paragraph, Part, Section, Table
from eegad.reporting.paper.methods import Topics
from eegad.reporting.renderers import to_markdown


class _Item(NamedTuple):
    """`sources` are topics of the methods, and files. `rest` is what they leave to the author."""

    number: str
    question: str
    sources: Sequence[str] = ()
    rest: str = ""


_RESULTS, _SUBGROUPS = "tables/results.tex", ("tables/subgroups.tex", "tables/mmse.tex")
_PLOTS = tuple(f"figures/{name}.pdf" for name in ("roc", "calibration", "decision-curve"))
_ITEMS = (
    _Item("1", "Does the title name the kind of study, the population and the outcome?"),
    _Item("2", "Is there a structured abstract?"),
    _Item("3", "What is the clinical need, who would use the model, and on whom?"),
    _Item("4", "What did the study set out to do?"),
    _Item("5a", "Where do the data come from?", ["sources"], "Say why they suit the question."),
    _Item("5b", "When were they collected?"),
    _Item("6a", "In what setting, and at which centres?", ["sources"], "Describe the setting."),
    _Item("6b, 6c", "Who was eligible, and how were they being treated?"),
    _Item("7", "How were the recordings cleaned and checked?", ["preprocessing"]),
    _Item("8a", "What is predicted?", ["classes"]),
    _Item("8b, 8c", "Who made the diagnoses, and could they see the EEG?"),
    _Item("9a", "Why these inputs?"),
    _Item("9b", "What does the model receive?", ["windows"], "Describe how the EEG was recorded."),
    _Item("9c", "Did any input rest on someone's judgement?"),
    _Item("10", "Why is this number of people enough?"),
    _Item("11", "What was missing, and who was left out?", ["exclusions", "people"]),
    _Item("12a", "How were the data divided?", ["split"]),
    _Item("12b", "How were the inputs scaled or transformed?", ["windows", "model"]),
    _Item("12c", "How was the model built and tuned?", ["model", "training", "selection"]),
    _Item("12d", "How were differences between centres handled?", ["subgroups"], "Discuss them."),
    _Item("12e", "How was performance measured?", ["scores", "curves", "controls"]),
    _Item("12f", "Was the model recalibrated after testing?", ["curves"]),
    _Item("12g", "How is a prediction computed?", ["vote"]),
    _Item("13", "What was done about unequal classes?", ["imbalance"]),
    _Item("14", "What was done to make the model fair?"),
    _Item("15", "What does the model put out, and at what threshold?", ["vote"]),
    _Item(
        "16",
        "How do the development and test data differ?",
        ["split", "tables/sets.tex"],
        "Name any differences in setting, eligibility or diagnosis.",
    ),
    _Item("17", "Who approved the study, and was consent given?"),
    _Item("18a-d", "What are the funding, competing interests, protocol and registration?"),
    _Item("18e, 18f", "Where are the data and the code?", ["software"]),
    _Item("19", "Were patients or the public involved?"),
    _Item("20a", "How did people pass through the study?", ["exclusions", "figures/flow.pdf"]),
    _Item("20b", "Who were they?", ["people", "tables/demographics.tex"]),
    _Item("20c", "How do test people compare with those trained on?", ["tables/sets.tex"]),
    _Item("21", "How many people and cases were in each analysis?", ["exclusions", "split"]),
    _Item("22", "How can others obtain and run the model?", ["model"], "Share the checkpoints."),
    _Item("23a", "How well did it do, and in whom?", [_RESULTS, *_SUBGROUPS, *_PLOTS]),
    _Item("23b", "Did it do equally well at each centre?", ["sites"]),
    _Item("24", "What came of any updating of the model?"),
    _Item("25", "What do the results mean, beside earlier work?"),
    _Item("26", "What are the limitations?"),
    _Item(
        "27a",
        "What should be done with a poor recording?",
        ["preprocessing"],
        "Say what a user should do in practice.",
    ),
    _Item("27b, 27c", "What must a user know, and what should be studied next?"),
)
_INTRODUCTION = (
    "The items follow TRIPOD+AI (Collins et al., BMJ 2024) by number, in other words. Use this "
    "page to fill in the official form. Filled: the runs answer the item. Started: they answer "
    "part of it. Author: only you can."
)


def checklist(said: Topics, files: Collection[str], several_sites: bool) -> str:
    """As Markdown. `files` are those that the paper has."""
    sources = said | {name: [f"See {name}."] for name in files}
    sources["sites"] = [f"See {_SUBGROUPS[0]}."] if several_sites else []
    rows = []
    for item in _ITEMS:
        found: list[Part] = [part for name in item.sources for part in sources.get(name, ())]
        answer = Paragraph(found).written(lambda part: part if isinstance(part, str) else "")
        asked = [part.words for part in found if isinstance(part, Ask)]
        asked += [item.rest] if item.rest else []
        rows.append(
            {
                "Item": item.number,
                "Question": item.question,
                "Status": "Author" if not answer else "Started" if asked else "Filled",
                "From the runs": answer,
                "To add": " ".join(asked) or "Answer this." * (not answer),
            }
        )
    section = Section("TRIPOD+AI checklist", [Table("", rows, introduction=_INTRODUCTION)])
    return to_markdown(Document("", "", (), [section]), last_line="")

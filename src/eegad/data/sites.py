"""Where people were recorded: the sites to hold out, and whether a site gives the label away."""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence

from eegad.data.cohort import Member
from eegad.errors import EegadError, suggestion

_TELLING = 0.1  # balanced accuracy over chance, from which the site counts as predicting the label


def site_names(
    members: Sequence[Member], by: str | None = None, complete: bool = False
) -> dict[str, str]:
    """Each member's site, by id.

    A dataset that names no sites is one site, and so is every dataset if `by` is `dataset`. Among
    several datasets a site is called `dataset/site`. Case and spacing do not tell sites apart.
    `complete` refuses a dataset that gives the site of only some of its subjects.
    """
    several = len({member.dataset for member in members}) > 1
    with_sites = {m.dataset for m in members if m.site.strip() and by != "dataset"}
    lacking = [m.id for m in members if m.dataset in with_sites and not m.site.strip()]
    if complete and lacking:
        raise EegadError(
            f"split=site needs everyone's site, and there is none for {', '.join(lacking[:10])}"
            f"{' and others' * (len(lacking) > 10)}. Fill in the site column, or hold out whole "
            "datasets with split.by=dataset."
        )
    spelling: dict[str, str] = {}
    names = {}
    for member in members:
        name = member.dataset
        if member.dataset in with_sites:
            site = " ".join(member.site.split()) or "unknown"
            name = f"{name}/{site}" if several else site
        names[member.id] = spelling.setdefault(name.casefold(), name)
    return names


def held_out_sites(
    members: Sequence[Member], site_of: Mapping[str, str], wanted: Sequence[object] | None = None
) -> list[str]:
    """The `wanted` sites, or all those without which every class can still be trained on."""
    sites = list(dict.fromkeys(site_of.values()))
    if len(sites) < 2:
        raise EegadError(
            f"split=site needs two or more sites, and this data has one ({sites[0]}). Add a `site` "
            "column to the manifest or participants table, or join datasets with data=multi "
            "data.datasets=[...]."
        )
    named = [str(site) for site in wanted or ()]
    for site in named:
        if site not in sites:
            raise EegadError(
                f"split.test names {site}, which is no site of this data.{suggestion(site, sites)} "
                f"The sites are {', '.join(sites)}."
            )
    lost = {site: _only_at(site, members, site_of) for site in named or sites}
    free = [site for site, labels in lost.items() if not labels]
    if not free or (named and len(free) < len(lost)):
        where = "; ".join(
            f"all {' and '.join(labels)} subjects are at {site}"
            for site, labels in lost.items()
            if labels
        )
        raise EegadError(
            f"split=site would leave a class with nobody to train on: {where}. The site alone "
            "predicts the label, so a score could not tell the two apart. Add a site that has "
            "that class, or leave the class out of data.classes."
        )
    return free


def site_notes(members: Sequence[Member], by: str | None, held_out: bool) -> list[str]:
    """What a reader of the scores must know about the sites. `held_out` is true for split=site."""
    site_of = site_names(members, by)
    sites = list(dict.fromkeys(site_of.values()))
    people = {(m.person, site_of[m.id], str(m.label)) for m in members}
    accuracy, chance = accuracy_of_site((site, label) for _, site, label in people)
    notes = []
    if accuracy >= chance + _TELLING - 1e-9:
        advice = "Read each site's own scores." if held_out else "Test it with split=site."
        notes.append(
            f"Warning: the site alone predicts the label, with a balanced accuracy of "
            f"{accuracy:.2f} where chance is {chance:.2f}. A model can score by recognising the "
            f"site, and pooled scores mix differences between sites with the disease. {advice}"
        )
    for site in sites if held_out else ():
        if labels := _only_at(site, members, site_of):
            notes.append(
                f"{site} has all the {' and '.join(labels)} subjects, so it always trains and is "
                "never tested. The scores say nothing about that class at another site."
            )
    return notes


def accuracy_of_site(people: Iterable[tuple[str, str]]) -> tuple[float, float]:
    """The best balanced accuracy of a rule that knows only the site, and chance. `people` are
    pairs of a site and a label."""
    counts = Counter(people)
    sizes = Counter(label for _, label in counts.elements())
    sites = {site for site, _ in counts}
    recalls = (max(counts[site, label] / size for label, size in sizes.items()) for site in sites)
    return sum(recalls) / len(sizes), 1 / len(sizes)


def _only_at(site: str, members: Sequence[Member], site_of: Mapping[str, str]) -> list[str]:
    """The classes that have nobody left once this site's people are taken away."""
    people = {member.person for member in members if site_of[member.id] == site}
    elsewhere = {member.label for member in members if member.person not in people}
    return sorted({str(member.label) for member in members if member.label not in elsewhere})

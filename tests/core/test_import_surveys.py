"""Surveys in the layouts of field notebooks, databases and other programs."""

import pytest

from skerry.core import InputError
from skerry.core.io.importing.request import Ambiguous
from skerry.core.project.surveys import years_of
from tests.helpers import imported

PATCHES = "Pond,x (km),y (km),area (ha)\n14,0,0,2\n3,1,0,3\n2,0,2,1\n"
SEEN = [[1, 0, 1], [0, 0, 1]]
"""Ponds 14, 3 and 2 in the earlier and the later survey."""


def surveyed(surveys, patches=PATCHES, **options):
    return imported(patches, "incidence", surveys=surveys, **options)


def presences(project):
    columns = [project.patches.column(f"surveys/{name}").values() for name in project.surveys]
    return [[None if count is None else int(count > 0) for count in column] for column in columns]


def long(header, row, times=("2001", "2002"), words=("0", "1")):
    """The later survey comes first, and the ponds in another order."""
    records = [(pond, times[at], words[SEEN[at][place]]) for at in (1, 0) for place, pond in ((2, 2), (0, 14), (1, 3))]
    return "\n".join([header, *(row.format(id=a, when=b, seen=c, n=n + 1) for n, (a, b, c) in enumerate(records))])


PLAIN = {
    "long": long("Pond,Year,Nests", "{id},{when},{seen}", words=("0", "7")),
    "long, German": long("Jahr;Gewässer;Nachweis", "{when};{id};{seen}", words=("nein", "ja")),
    "long, Finnish": long("laikku\tvuosi\tpesiä", "{id}\t{when}\t{seen}"),
    "long, unknown headers": long("aa,bb,cc", "{seen},{when},{id}"),
    "long, no header": long("", "{id} {when} {seen}"),
    "long, from R": long('"","site","year","occ"', '"{n}",{id},{when},{seen}', words=("FALSE", "TRUE")),
    "long, from pandas": long(",site,year,occ", "{n},{id}.0,{when}.0,{seen}.0"),
    "long, covariates": long("site,year,elev,grazed,present,observer", "{id},{when},31{n},1,{seen},AB"),
    "long, dates": long("site,date,count", "{id},{when},{seen}", ("14.06.2001", "02.06.2002")),
    "long, timestamps": long("site,eventDate,count", "{id},{when},{seen}", ("2001-06-14 00:00:00", "2002-06-01")),
    "long, winters": long("site,season,present", "{id},{when},{seen}", ("2001/02", "2002/03")),
    "long, numbered": long("site,survey,present", "{id},{when},{seen}", ("9", "10")),
    "long, melted": long("site,variable,value", "{id},{when},{seen}", ("X2001", "X2002")),
    "long, record ids": long("ID,pond,year,present", "{n},{id},{when},{seen}"),
    "wide, later first": "Pond,2002,2001\n2,1,1\n3,0,0\n14,0,1",
    "wide, id last": "y2001,y2002,Teich\n1,1,2\n0,0,3\n1,0,14",
    "wide, covariates": "site,elev,occ_2001,cover,occ_2002,notes\n2,310,1,0.4,1,wet\n3,20,0,0.1,0,\n14,7,1,0.2,0,",
    "wide, yearly covariates": "site,2001,2002,rain2001,rain2002\n2,1,1,3.5,2.1\n3,0,0,1.5,2\n14,1,0,2.2,1.1",
    "wide, words": "site,2001,2002\n2,P,P\n3,A,A\n14,P,A",
    "wide, numbered": "site,survey10,survey9\n2,1,1\n3,0,0\n14,0,1",
    "histories": "site,ch\n2,11\n3,00\n14,10",
    "turned": "year,2,3,14\n2002,1,0,0\n2001,1,0,1",
}
GUESSED = {
    "visits in rows": (
        "site,year,visit,seen\n14,2001,1,0\n14,2001,2,1\n3,2001,1,0\n2,2001,1,1\n2,2001,2,NA\n"
        "14,2002,1,0\n3,2002,1,0\n2,2002,1,1\n2,2002,2,0",
        "merged",
    ),
    "visits by date": (
        "site,date,n\n14,2001-05-01,0\n14,2001-06-01,4\n3,2001-05-02,0\n2,2001-05-03,1\n"
        "14,2002-05-01,0\n3,2002-05-01,0\n2,2002-07-01,1",
        "merged",
    ),
    "visits by suffix": ("site,2001_1,2001_2,2002_1,2002_2\n14,0,1,0,0\n3,0,0,0,NA\n2,1,1,1,0", "merged"),
    "visits by letter": ("site,2001a,2001b,2002a,2002b\n14,0,1,0,0\n3,0,0,0,NA\n2,1,1,1,0", "merged"),
    "visits by month": ("site,May 2001,June 2001,May 2002\n14,0,1,0\n3,0,0,0\n2,1,1,1", "merged"),
    "years twice": ("site,2001,2001,2002,2002\n14,0,1,0,0\n3,0,0,0,NA\n2,1,1,1,0", "merged"),
    "two header rows": (";2001;;2002;\nTeich;V1;V2;V1;V2\n14;0;1;0;0\n3;0;0;0;0\n2;1;1;1;0", "merged"),
    "two full header rows": ("site,2001,2001,2002,2002\n,1,2,1,2\n14,0,1,0,0\n3,0,0,0,0\n2,1,1,1,0", "merged"),
    "two header rows, named": ("Year,2001,,2002,\nVisit,1,2,1,2\n14,0,1,0,0\n3,0,0,0,0\n2,1,1,1,0", "merged"),
    "a row for each year": (
        "site,year,visit1,visit2\n14,2001,0,1\n3,2001,0,0\n2,2001,1,1\n14,2002,0,0\n3,2002,0,0\n2,2002,1,0",
        "merged",
    ),
    "merged cells": ("site,2001,,2002,\n14,0,1,0,0\n3,0,0,0,0\n2,1,1,1,0", "merged"),
    "day numbers": (long("site,date,present", "{id},{when},{seen}", ("37045", "37421")), "dates"),
    "two digits": ("site,Dc.09,Dc.89\n14,0,1\n3,0,0\n2,1,1", "'Dc.09' as 2009"),
    "a covariate of 0 and 1": ("site,2001,2002,grazed\n14,1,0,1\n3,0,0,1\n2,1,1,0", "not 'grazed'"),
    "no years": ("site,before,after,elev\n14,1,0,310\n3,0,0,20\n2,1,1,44", "not 'elev'"),
    "no ids": ("2001,2002\n1,0\n0,0\n1,1", "by position"),
}


@pytest.mark.parametrize("form", PLAIN)
def test_surveys_that_leave_nothing_open(form):
    found = surveyed(PLAIN[form])
    assert (found.project.patches.ids, presences(found.project), found.warnings) == (("14", "3", "2"), SEEN, [])


@pytest.mark.parametrize("form", GUESSED)
def test_surveys_that_need_a_guess_say_so(form):
    text, warning = GUESSED[form]
    found = surveyed(text)
    assert presences(found.project) == SEEN
    assert warning in " ".join(doubt.text for doubt in found.project.doubts)


def test_the_dates_of_one_round_make_one_survey():
    project = surveyed("site,date,present\n14,2001-05-01,1\n3,2001-05-03,0\n2,2001-05-04,1").project
    assert (list(project.surveys), presences(project)) == (["2001"], SEEN[:1])


def test_visits_can_stay_apart():
    found = surveyed("site,June 2001,May 2001,May 2002\n14,1,0,0\n3,0,0,0\n2,1,1,1", visits="separate")
    assert (list(found.project.surveys), found.warnings) == (["May 2001", "June 2001", "May 2002"], [])


def test_the_value_column_of_a_long_table_can_be_named():
    text = long("site,year,eggs,larvae", "{id},{when},{n},{seen}", words=("0", "4"))
    with pytest.raises(Ambiguous, match="--column survey="):
        surveyed(text)
    assert presences(surveyed(text, columns=(("survey", "larvae"),)).project) == SEEN


def test_species_are_not_pooled():
    text = long("site,species,year,present", "{id},newt,{when},{seen}") + "\n3,toad,2001,1"
    with pytest.raises(Ambiguous, match="--where 'species=newt'"):
        surveyed(text)
    assert presences(surveyed(text, where="species=newt").project) == SEEN


def test_a_missing_row_is_no_visit_and_a_strange_id_is_reported():
    text = "site,year,present\n14,2001,1\n3,2001,0\n3,2002,0\n9,2002,1"
    with pytest.raises(Ambiguous, match="line 5: '9' is not a patch"):
        surveyed(text)
    assert presences(surveyed(text, skip_incomplete=True).project) == [[1, 0, None], [None, 0, None]]


@pytest.mark.parametrize(
    "text", ["name,2001\nA,1\nB,0\nC,1", "Teich,2001\n2,1\n3,0\n15,1", "Teich,2001\n21,1\n31,0\n15,1"]
)
def test_ids_that_do_not_match_are_never_joined_by_position(text):
    with pytest.raises(InputError, match="is not a patch"):
        surveyed(text)


@pytest.mark.parametrize(
    ("text", "warning"),
    [("site,2001,2002\n14,1,\n3,,\n2,1,1", "no absence"), ("site,2001,2002\n14,1,0\n3,99,0\n2,1,1", "99 among")],
)
def test_suspect_records(text, warning):
    assert warning in surveyed(text).warnings[0]


def test_one_long_table_may_hold_the_patches_too():
    places = {"14": "0,0", "3": "1,0", "2": "0,2"}
    rows = [f"{pond},{xy},{2001 + at},{SEEN[at][n]}" for at in (0, 1) for n, (pond, xy) in enumerate(places.items())]
    text = "\n".join(["Pond,x (km),y (km),year,present", *rows])
    assert presences(surveyed(None, text).project) == SEEN
    with pytest.raises(InputError, match="line 8: the patch '3' has another 'x"):
        surveyed(None, text + "\n3,5,0,2003,1")


def test_a_column_of_totals_is_not_taken_for_the_ids():
    with pytest.raises(Ambiguous, match="line 4: 'Total' is not a patch"):
        surveyed("site,2001,2002,Sum\n3,1,1,2\n2,1,2,3\nTotal,2,12,14")


def test_merged_surveys_fall_into_order_of_time():
    first = surveyed("site,2002\n14,0\n3,0\n2,1").project
    assert presences(surveyed("site,2001\n14,1\n3,0\n2,1", None, into=first).project) == SEEN


def test_dianthus_needs_no_options(data):
    project = imported(data / "dianthus/Patch_XY_Dianthus.csv", "incidence", mean_dispersal="460m").project
    assert years_of(project) == {"Dc.89": 1989, "Dc.09": 2009}
    assert (project.units.length, project.units.area, project.patches.column("area")[0]) == ("m", "ha", 0.135662315)


def test_the_long_surveys_of_the_clustered_landscape(data):
    found = surveyed(data / "clustered/surveys.csv", data / "clustered/patches.csv")
    records = [seen for survey in presences(found.project) for seen in survey if seen is not None]
    assert (len(found.project.surveys), len(records), found.warnings) == (15, 58_074, [])

"""Lists and matrices of links as other programs write them."""

import numpy as np
import pytest

from skerry.core import InputError
from skerry.core.io.importing.request import Ambiguous
from skerry.core.project.geometry import distance_matrix
from tests.helpers import imported

NAMED = "id,x (km),y (km)\nNorth Fen,0,0\nMill-Pond,3,0\n7b,0,4\nAsh,3,4\n"
NUMBERED = "id,x (km),y (km)\n1,0,0\n2,3,0\n3,0,4\n4,3,4\n"
APART = np.array([[0, 3, 4, 5], [3, 0, 5, 4], [4, 5, 0, 3], [5, 4, 3, 0]])


def rates(project):
    ids, links = project.patches.ids, project.links
    return {
        (ids[a], ids[b]): rate for a, b, rate in zip(links.source, links.target, links.column().values(), strict=True)
    }


@pytest.mark.parametrize(
    "text",
    [
        "to,from,rate\n2,1,0.3",
        "Sink Reef,Source Reef,Probability\n2,1,0.3",
        "recipient,donor,dispersal_prob\n2,1,0.3",
        "settlement_site,natal_site,proportion\n2,1,0.3",
        "toPatch,fromPatch,p\n2,1,0.3",
        "TO_ID,FROM_ID,rate\n2,1,0.3",
        "nach;von;Anteil\n2;1;0,3",
        "destino,origen,probabilidad\n2,1,0.3",
        "rate,target,patch\n0.3,2,1",
        "source_area,target_id,source_id,rate\n250,2,1,0.3",
        '"","to","from","rate"\n"1",2,1,0.3',
        '"to" "from" "rate"\n"7" 2 1 0.3',
        "from,to,rate (%)\n1.0,2.0,30",
    ],
)
def test_headers_give_the_direction(text):
    found = imported(NUMBERED, links=text)
    assert (rates(found.project), found.warnings) == ({("1", "2"): 0.3}, [])


@pytest.mark.parametrize("text", ["1,2,0.3", "Var1,Var2,value\n1,2,0.3", "a,b,rate\n1,2,0.3"])
def test_a_direction_that_is_not_stated_is_a_question(text):
    found = imported(NUMBERED, links=text, link_values="rate")
    assert (rates(found.project), found.questions[0].role, len(found.warnings)) == ({("1", "2"): 0.3}, "from to", 1)


DISTANCES = {
    "lower": (NUMBERED, ",1,2,3,4\n1,0\n2,3,0\n3,4,5,0\n4,5,4,3,0"),
    "lower, no diagonal": (NUMBERED, ",1,2,3,4\n1\n2,3\n3,4,5\n4,5,4,3"),
    "lower, NA": (NUMBERED, ",1,2,3,4\n1,NA,NA,NA,NA\n2,3,NA,NA,NA\n3,4,5,NA,NA\n4,5,4,3,NA"),
    "upper": (NUMBERED, ",1,2,3,4\n1,-,3,4,5\n2,,-,5,4\n3,,,-,3\n4,,,,-"),
    "upper, zeros": (NUMBERED, "0,3,4,5\n0,0,5,4\n0,0,0,3\n0,0,0,0"),
    "upper, spaces": (NUMBERED, "0 3 4 5\n  0 5 4\n    0 3\n      0"),
    "bare lower": (NUMBERED, "0\n3,0\n4,5,0\n5,4,3,0"),
    "bare lower, no diagonal": (NUMBERED, "3\n4,5\n5,4,3"),
    "R's dist": (NUMBERED, "  1 2 3\n2 3\n3 4 5\n4 5 4 3"),
    "bare, whole numbers": (NUMBERED, "0,3,4,5\n3,0,5,4\n4,5,0,3\n5,4,3,0"),
    "shuffled": (NUMBERED, "id,4,1,3,2\n2,4,3,5,0\n1,5,0,4,3\n4,0,5,3,4\n3,3,4,0,5"),
    "R's numbers": (NUMBERED, '"","X1","X2","X3","X4"\n"1",0,3,4,5\n"2",3,0,5,4\n"3",4,5,0,3\n"4",5,4,3,0'),
    "R's names": (NAMED, "Ash,North.Fen,Mill.Pond,X7b\n0,5,4,3\n5,0,3,4\n4,3,0,5\n3,4,5,0"),
    "R's table": (NAMED, '"V1" "V2" "V3" "V4"\n"1" 0 3 4 5\n"2" 3 0 5 4\n"3" 4 5 0 3\n"4" 5 4 3 0'),
    "R's columns": (NAMED, "V1,V2,V3,V4\n0,3,4,5\n3,0,5,4\n4,5,0,3\n5,4,3,0"),
    "pandas": (NAMED, ",0,1,2,3\n0,0,3,4,5\n1,3,0,5,4\n2,4,5,0,3\n3,5,4,3,0"),
    "pandas, numbered patches": (NUMBERED, ",0,1,2,3\n0,0,3,4,5\n1,3,0,5,4\n2,4,5,0,3\n3,5,4,3,0"),
    "Circuitscape": (NUMBERED, "0.0 1.0 2.0 3.0 4.0\n1.0 0 3 4 5\n2.0 3 0 5 4\n3.0 4 5 0 3\n4.0 5 4 3 0"),
    "metres": (NUMBERED, "0,3000,4000,5000\n3000,0,5000,4000\n4000,5000,0,3000\n5000,4000,3000,0"),
    "ArcGIS": (
        NUMBERED,
        "OBJECTID,IN_FID,NEAR_FID,NEAR_DIST,NEAR_RANK\n1,1,2,3000,1\n2,1,3,4000,2\n3,1,4,5000,3\n"
        "4,2,3,5000,2\n5,2,4,4000,1\n6,3,4,3000,1",
    ),
    "stated": (NUMBERED, "a;b;Entfernung [m]\n1;2;3000\n1;3;4000\n1;4;5000\n2;3;5000\n2;4;4000\n3;4;3000"),
}


@pytest.mark.parametrize("form", DISTANCES)
def test_tables_of_distances(form):
    patches, text = DISTANCES[form]
    project = imported(patches, links=text, link_values="distance").project
    assert project.distances is not None
    assert distance_matrix(project) == pytest.approx(APART)


@pytest.mark.parametrize("none", ["-1", "-9999", "Inf"])
@pytest.mark.parametrize("text", ["from,to,distance\n1,2,3\n1,3,{0}", ",1,2,3\n1,0,3,{0}\n2,3,0,{0}\n3,{0},{0},0"])
def test_no_path_is_no_link(text, none):
    project = imported(NUMBERED, links=text.format(none), link_values="distance").project
    assert distance_matrix(project)[0].tolist() == [0, 3, np.inf, np.inf]


def test_the_unit_of_distances_is_checked_against_the_map():
    patches, text = "id,lon,lat\n1,0,0\n2,0.01,0\n", "from,to,distance\n1,2,1300"
    found = imported(patches, links=text)
    assert (distance_matrix(found.project)[0, 1], found.questions[0].proposed) == (1.3, "m")
    found = imported(patches, links=text, distance_unit="km")
    assert (distance_matrix(found.project)[0, 1], found.warnings) == (1300, [])


@pytest.mark.parametrize("part", ["patches", "links"])
@pytest.mark.parametrize("corner", ["from\\to", "source/sink", "von/nach"])
def test_a_matrix_alone_makes_the_patches(part, corner):
    text = f"{corner},B,A,C\nB,0,0.1,0\nA,0,0,0.2\nC,0,0,0"
    found = imported(**{"patches": None, part: text}, link_values="rate")
    assert (found.project.patches.ids, found.placed) == (("B", "A", "C"), False)
    assert rates(found.project) == {("B", "A"): 0.1, ("A", "C"): 0.2}


def test_a_triangle_of_rates_may_hold_both_ways():
    text = ",1,2,3\n1\n2,0.1\n3,0,0.2"
    with pytest.raises(Ambiguous, match="or pairs"):
        imported(NUMBERED, links=text, link_values="rate")
    project = imported(NUMBERED, links=text, link_values="rate", link_layout="pairs").project
    assert rates(project) == {("1", "2"): 0.1, ("2", "1"): 0.1, ("2", "3"): 0.2, ("3", "2"): 0.2}


def test_a_matrix_without_ids_needs_a_row_for_each_patch():
    with pytest.raises(InputError, match="4 rows for 5 patches"):
        imported(NAMED + "Elm,9,9\n", links=DISTANCES["R's columns"][1], link_values="distance")


def test_stacked_networks_are_not_mixed():
    text = "year,from,to,rate\n2001,1,2,0.3\n2001,2,3,0.2\n2002,1,2,0.1"
    with pytest.raises(Ambiguous, match="--where 'year=2001'"):
        imported(NUMBERED, links=text)
    assert rates(imported(NUMBERED, links=text, where="year=2002").project) == {("1", "2"): 0.1}


def test_a_matrix_with_some_strange_ids_is_not_read_by_position():
    with pytest.raises(InputError, match="no patch '4'"):
        imported(NUMBERED.replace("\n4,", "\n14,"), links=DISTANCES["lower"][1], link_values="distance")

"""Tables as scientists keep them. Each is read right as it is, or once its refusal's lines are pasted."""

import numpy as np
import pytest
from pytest import approx

from shark_bayes import InputError, load_stock
from tests.stock.pasting import paste, warnings_of

LIFE = """
[life_history]
first_age = 0
max_age = 20
m = 0.18
growth = { linf = 190, k = 0.13, t0 = -2.5 }
length_weight = { a = 5e-6, b = 3.05 }
maturity = { midpoint = 7, at_95 = 9 }
litter_size = 8
males = {}
[recruitment]
pup_survival = 0.7
r0 = { dist = "lognormal", median = 1e6, log_sd = 1 }
"""
SECTIONS = {"catch": "catch", "indices": "index_data", "lengths": "length_data", "ages": "age_data"}
USUAL = {
    "catch": "year,line,net|2019,10,1|2020,20,2|2021,30,4",
    "indices": "year,cpue|2019,3|2020,2.5|2021,2",
}


@pytest.fixture
def write(tmp_path):
    def written(ending="", **tables):
        text = LIFE
        for name, table in (USUAL | tables).items():
            (tmp_path / f"{name}.csv").write_text(table.replace("|", "\n") + "\n", encoding="utf-8")
            text += f'[{SECTIONS[name]}]\nfile = "{name}.csv"\n'
        (tmp_path / "stock.toml").write_text(text + ending, encoding="utf-8")
        return tmp_path / "stock.toml"

    return written


def settled(path, purposes):
    for purpose in purposes:
        paste(path, purpose)
    return load_stock(path)


def fish(lengths, form):
    return "|".join(form.format(at=at, length=length) for at, length in enumerate(lengths, 1))


def samples(stock):
    (found,) = stock.compositions
    assert found.series == "line"
    return found.edges.tolist(), [
        (s.sex, s.size, (s.shares * s.size).round(6).tolist()) for s in found.samples
    ]


EIGHT = [61, 78, 85, 100, 104, 110, 115, 119]
#: Each is of 2, 1 and 5 fish from 60, 80 and 100 cm. After the table come the options to paste.
UNSEXED = {
    "open at both ends": ["Year,Fleet,<80,80-99,≥100|2020,LINE,2,1,5"],
    "over the last whole cm": ["year,fleet,60-79 cm,80-99 cm,>99 cm|2020,line,2,1,5"],
    "in words": ["year,fleet,under 80,80 to 99,100 and over|2020,line,2,1,5"],
    "ranges through R": ["year,fleet,X60.79,X80.99,X100.119|2020,line,2,1,5"],
    "greater-than through R": ["year,fleet,X60,X80,X.100|2020,line,2,1,5"],
    "prefixed": ["year,fleet,FL_60,FL_80,FL_100plus,Total|2020,line,2,1,5,8"],
    "cut": ['year,fleet,bin,n|2020,line,"(60,80]",2|2020,line,"(80,100]",1|2020,line,"(100,Inf]",5'],
    "middles": ["year,fleet,70,90,>100|2020,line,2,1,5"],
    "spanning heading": ["Year,Fleet,Fork length (mm),,|,,600,800,1000|2020,line,2,1,5"],
    "unit in a title": ["Table 4. Lengths (mm) of sharks|Year,Fleet,600,800,1000|2020,line,2,1,5"],
    "decimal commas": ["year;fleet;n;0,6 m;0,8 m;1,0 m|2020;line;8;0,25;0,125;0,625"],
    "years across": ["fleet,Length class,2019,2020|line,60,,2|,80,,1|,100,,5"],
    "fleets across": ["year,length,Line,net|2020,60,2,0|2020,80,1,0|2020,100,5,0"],
    "total row": ["year,fleet,length,No. of fish|2020,line,60,2|,,80,1|,,100,5|,,Total,8|2021,line,60,0"],
    "unit column": ["year,fleet,length,unit,count|2020,line,600,mm,2|2020,line,80,cm,1|2020,line,100,cm,5"],
    "annual row": ["year,fleet,qtr,60,80,100|2020,line,Q1,2,0,1|2020,line,Q2,0,1,4|2020,line,Annual,2,1,5"],
    "whole percentages": ["year,fleet,season,n,60,80,100|2020,line,wet,4,50,25,25|2020,line,dry,4,0,0,100"],
    "long, by month": [
        "year,month,fleet,length,prop,n|2020,1,line,60,0.4,5|2020,1,line,100,0.6,5"
        "|2020,7,line,80,0.33333333333,3|2020,7,line,100,0.66666666667,3"
    ],
    "synthesis": [
        "Yr,Seas,FltSvy,Gender,Part,Nsamp,f60,f80,f100,m60,m80,m100|2020,7,1,0,2,8,2,1,5,0,0,0"
        "|-2021,7,1,0,2,9,3,3,3,0,0,0",
        "numbered",
    ],
    "observer": [
        "Trip ID,Set no,Date,Fleet,Lat,Lon,FL (cm),Weight (kg),Comments|"
        + fish(EIGHT, "T7,{at},14/03/2020,line,27.{at},-80.1,{length},9.{at},"),
        "bins",
    ],
    "two measures": ["year,fleet,FL,TL|" + fish(EIGHT, "2020,line,{length},15{at}"), "'FL'", "bins"],
    "serial numbers": ["year,fleet,No.,length|" + fish(EIGHT, "2020,line,{at},{length}"), "one fish", "bins"],
    "not measured": ["year,fleet,length|" + fish([*EIGHT, 999, 0], "2020,line,{length}"), "leave", "bins"],
    "minus nine": ["year,fleet,length|" + fish([*EIGHT, -9], "2020,line,{length}"), "missing", "bins"],
    "species": ["species,year,fleet,60,80,100|BSH,2020,line,2,1,5|SMA,2020,line,9,9,9", "BSH"],
    "species in other years": ["Species,year,fleet,60,80,100|BSH,2020,line,2,1,5|SMA,2021,line,9,9,9", "BSH"],
    "kept and discarded": [
        "year,fleet,type,60,80,100|2020,line,kept,2,1,5|2020,line,discarded,9,1,0",
        "kept",
    ],
    "discards beside": [
        "year,fleet,length,kept,discarded|2020,line,60,2,7|2020,line,80,1,3|2020,line,100,5,0",
        "'kept'",
    ],
    "unknown grouping": ["year,fleet,zona,60,80,100|2020,line,norte,2,0,1|2020,line,sur,0,1,4", "add"],
    "a bin with a name": ["year,fleet,60,80,large|2020,line,2,1,5", "bin from 100"],
    "a column of no meaning": ["year,fleet,lances,60,80,100|2020,line,3,2,1,5", "leave out"],
    "a total that counts": ["year,fleet,length,total|2020,line,60,2|2020,line,80,1|2020,line,100,5", "count"],
    "n as a total": ["year,fleet,60,80,100,Total|2020,line,0.25,0.125,0.625,8", "'Total'"],
    "other headers": [
        "Saison,fleet,LT (cm),effectif|2020,line,60,2|2020,line,80,1|2020,line,100,5",
        "",
        "",
        "",
    ],
    "percent signs": ["year,fleet,n,60,80,100|2020,line,8,25%,12.5%,62.5%"],
    "ranges with a space": ["year,fleet,60 79,80 99,100 119|2020,line,2,1,5"],
    "upper edges": ["year,fleet,≤80,≤100,≤120|2020,line,2,1,5"],
    "both edges": ["year,fleet,lower,upper,count|2020,line,60,79,2|2020,line,80,99,1|2020,line,100,119,5"],
    "melted by R": ["year,fleet,variable,value|2020,line,X60,2|2020,line,X80,1|2020,line,X100,5"],
    "n in the last row": ["Length,2019,2020|60,,0.25|80,,0.125|100,,0.625|n,0,8", "'line'"],
    "a flag for kept fish": ["year,fleet,retained,60,80,100|2020,line,1,2,1,5|2020,line,0,9,9,9", "'1'"],
    "no series": ["year,60,80,100|2020,2,1,5", "'line'"],
    "all fleets": ["year,fleet,60,80,100|2020,line,2,1,5|2020,All,2,1,5", "leave out"],
    "misspelt": ["year,fleet,60,80,100|2020,lines,2,1,5", "'line'"],
}


@pytest.mark.parametrize("kind", UNSEXED)
def test_unsexed_lengths(write, kind):
    table, *purposes = UNSEXED[kind]
    path = write(lengths=table)
    if "bins" in purposes:  # the width that is offered suits a larger sample
        for purpose in purposes:
            paste(path, purpose)
        assert samples(load_stock(path))[1][0][1] == 8
        path = write("bin_width = 20\n", lengths=table)
        purposes.remove("bins")
    stock = settled(path, purposes)
    assert samples(stock) == ([60, 80, 100], [("both", 8, [2, 1, 5])])
    assert not warnings_of(stock)


SEXED = {
    "sexes over bins": [",,Females,,Males,|Year,Fleet,60,80,60,80|2020,line,1,5,3,2"],
    "sexes over bins, merged down": ["Year,Fleet,Female,,Male,|,,60,80,60,80|2020,line,1,5,3,2"],
    "sexes repeated over bins": ["Year,Fleet,F,F,M,M|,,60,80,60,80|2020,line,1,5,3,2"],
    "bins over sexes": ["Year,Fleet,60,,80,|,,F,M,F,M|2020,line,1,3,5,2"],
    "suffixes": ["year,fleet,60F,60M,80F,80M|2020,line,1,3,5,2"],
    "a column a sex": ["year,fleet,length,Females,Males,Total|2020,line,60,1,3,4|2020,line,80,5,2,7"],
    "merged": ["year,fleet,sex,length,count|2020,line,F,60,1|,,,80,5|,,M,60,3|,,,80,2"],
    "with their total": ["year,fleet,sex,60,80|2020,line,F,1,5|,,M,3,2|,,Total,4,7"],
    "combined, with others": [
        "year,fleet,sex,60,80|2020,line,F,1,5|2020,line,M,3,2|2020,line,All,5,7",
        "includes",
    ],
    "codes": ["year,fleet,sex,60,80|2020,line,2,1,5|2020,line,1,3,2", "2 is female"],
    "Spanish": ["año,fleet,sexo,60,80|2020,line,H,1,5|2020,line,M,3,2", "H is female"],
    "headers twice": ["year,fleet,60,80,60,80|2020,line,1,5,3,2", "females come first"],
    "headers twice, through R": ["year,fleet,X60,X80.,X60.1,X80..1|2020,line,3,2,1,5", "If males"],
    "synthesis": ["year,month,fleet,sex,part,Nsamp,f60,f80,m60,m80|2020,7,line,3,0,11,10,50,30,20"],
    "synthesis, bare": [
        "#_yr month fleet sex part Nsamp 60 80 60 80|2020 7 1 3 0 11 1 5 3 2",
        "numbered",
    ],
}


@pytest.mark.parametrize("kind", SEXED)
def test_sexed_lengths(write, kind):
    table, *purposes = SEXED[kind]
    assert samples(settled(write(lengths=table), purposes)) == ([60, 80], [("each", 11, [1, 5, 3, 2])])


def test_the_sex_code_of_stock_synthesis_says_which_columns_count(write):
    table = "yr,seas,fleet,sex,part,Nsamp,f60,f80,m60,m80|2019,1,line,1,0,6,1,5,9,9|2020,1,line,2,0,5,9,9,3,2"
    assert samples(load_stock(write(lengths=table)))[1] == [("female", 6, [1, 5]), ("male", 5, [3, 2])]


def test_unsexed_quarters_are_not_taken_for_merged_cells(write):
    table = (
        "year,fleet,quarter,sex,60,80|2020,line,1,F,1,5|2020,line,1,M,3,2|2020,line,1,,1,0|2020,line,2,,0,1"
    )
    assert samples(load_stock(write(lengths=table)))[1] == [("each", 11, [1, 5, 3, 2]), ("both", 2, [1, 1])]


@pytest.mark.parametrize(
    "table",
    [
        ["year,fleet,YOY,Age 1,Age 2+|2020,line,2,1,5"],
        ["year,fleet,<1,1,>1|2020,line,2,1,5"],
        ["year,fleet,Age (years),Number|2020,line,0,2|2020,line,1,1|2020,line,2+,5"],
        [
            "specimen,year,fleet,TL,age,reader|"
            + fish([0, 0, 1, 2, 2, 2, 2, 2, 99], "{at},2020,line,8{at},{length},A"),
            "",
        ],
    ],
    ids=range(4),
)
def test_ages(write, table):
    assert samples(settled(write(ages=table[0]), table[1:])) == ([0, 1, 2], [("both", 8, [2, 1, 5])])


def test_a_repeated_row_and_an_impossible_length_are_warned_of(write):
    assert "Line 3 repeats" in warnings_of(
        load_stock(write(lengths="year,fleet,60,80" + "|2020,line,1,5" * 2))
    )
    table = "year,fleet,length|" + fish([*EIGHT * 2, 1150], "2020,line,{length}")
    assert "far beyond the growth curve" in warnings_of(load_stock(write("bin_width = 20", lengths=table)))


def long(form, **parts):
    return "|".join(
        form.format(year=2019 + at, part=part, value=value)
        for part, values in parts.items()
        for at, value in enumerate(values)
    )


LINE = [10, 20, 30]
CATCHES = {
    "years across": ["Fleet,2019,2020,2021,Total|line,10,20,30,60"],
    "species": ["year,species,catch|" + long("{year},{part},{value}", BSH=LINE, SMA=[1, 2, 4]), "BSH"],
    "species of a fleet": [
        "year,fleet,species,catch|" + long("{year},line,{part},{value}", BSH=LINE, SMA=[1, 2, 4]),
        "BSH",
    ],
    "species in other years": ["year,species,line|2018,SMA,5|2019,BSH,10|2020,BSH,20|2021,BSH,30", "BSH"],
    "merged years": [
        "year,fleet,sp,catch|2019,line,SMA,1|,,BSH,10|2020,line,SMA,2|,,BSH,20|2021,line,BSH,30",
        "BSH",
    ],
    "fates": [
        "year,fleet,fate,catch|" + long("{year},line,{part},{value}", L=[9, 18, 26], DD=[1, 2, 4]),
        "add",
    ],
    "discards beside": [
        "year,fleet,landings,dead discards|2019,line,9,1|2020,line,18,2|2021,line,26,4",
        "add",
    ],
    "areas": ["year,area,fleet,catch|2019,1,line,10|2020,1,line,5|2020,2,line,15|2021,2,line,30", "add"],
    "areas and quarters": [
        "year,quarter,area,line|2019,1,31,4|2019,2,31,6|2020,1,31,5|2020,1,34,5|2020,2,34,10|2021,2,34,30",
        "add",
    ],
    "a closed quarter": ["year,quarter,line|2019,1,4|2019,2,6|2020,1,5|2020,2,15|2021,1,30", "nothing"],
    "an annual row": [
        "year,quarter,fleet,catch|"
        + long("{year},{part},line,{value}", Q1=[9, 18, 26], Q2=[1, 2, 4], Total=LINE),
        "",
    ],
    "another year": ["Campagne,line|2019,10|2020,20|2021,30", "Campagne"],
    "effort beside": ["year,line,effort (hooks)|2019,10,900|2020,20,800|2021,30,700", "leave out"],
    "effort beside, long": ["year,fleet,catch,vessels|2019,line,10,9|2020,line,20,8|2021,line,30,7"],
    "fates in a wide table": [
        "year,type,line,net|" + long("{year},{part},{value},0", L=[9, 18, 26], DD=[1, 2, 4]),
        "",
    ],
    "Stock Synthesis": [
        "year,seas,fleet,catch,catch_se|-999,1,1,0,0.01|" + long("{year},1,1,{value},0.01", a=LINE),
        "",
    ],
    "ICCAT": [
        "Species,YearC,FleetCode,GearGrp,CatchTypeCode,Qty|"
        + long("BSH,{year},line,LL,{part},{value}", L=LINE),
        "YearC",
    ],
}


@pytest.mark.parametrize("kind", CATCHES)
def test_catches(write, kind):
    table, *purposes = CATCHES[kind]
    stock = settled(write(catch=table), purposes)
    assert [fleet.values.tolist() for fleet in stock.fleets] == [LINE] and not warnings_of(stock)


def test_a_table_that_takes_several_answers(write):
    rows = (
        long("{year},ESP,{part},{value}", L=[9, 18, 26], DD=[1, 2, 4])
        + "|"
        + long("{year},POR,{part},{value}", L=[5, 4, 3])
    )
    stock = settled(write(catch=f"YearC,FleetCode,CatchTypeCode,Qty|{rows}"), ["YearC", "names the fleets"])
    assert {fleet.name: fleet.values.tolist() for fleet in stock.fleets} == {"ESP": LINE, "POR": [5, 4, 3]}


def test_kept_and_discarded_can_be_fleets_of_their_own(write):
    assert settled(write(catch=CATCHES["fates"][0]), ["series of each"]).fleet_names == ["line L", "line DD"]


@pytest.mark.parametrize("code", ["-999", "ND"])
def test_a_code_for_an_unknown_catch(write, code):
    (fleet,) = settled(write(catch=f"year,line|2019,10|2020,{code}|2021,30"), [""]).fleets
    assert fleet.values == approx([10, np.nan, 30], nan_ok=True)


def test_unknown_numbers_in_a_long_table_are_warned_of_until_ignored(write):
    path = write(catch="year,fleet,catch,otros|2019,line,10,9|2020,line,20,8|2021,line,30,7")
    assert "'otros' are not used" in warnings_of(load_stock(path))
    path.write_text(path.read_text().replace("[catch]", "[catch]\nignore = ['otros']"))
    assert not warnings_of(load_stock(path))


def test_the_stock_file_can_give_every_role(write):
    table = "a,b,c,d,e|" + long("{year},{part},{value},0.2,7{value}", x=[3, 2.5, 2], y=[1, 2, 3])
    stock = load_stock(
        write(
            "columns = { year = 'a', series = 'b', value = 'c', cv = 'd' }\nweighting = 'fixed'",
            indices=table,
        )
    )
    assert stock.index_names == ["x", "y"] and stock.indices[0].values.tolist() == [3, 2.5, 2]
    assert stock.indices[1].known_cv == approx(0.2)
    keys = "columns = { year = 'a', series = 'b', sex = 'c', length = 'd', count = 'e' }\nsample_size = 'g'"
    stock = load_stock(write(keys, lengths="a,b,c,d,e,g|2020,line,F,60,1,8|2020,line,F,80,3,8"))
    assert samples(stock) == ([60, 80], [("female", 8, [2, 6])])


@pytest.mark.parametrize(
    "catch",
    [
        'catch = { file = "catch.csv" }  # braces',
        'catch.file = "catch.csv"',
        '[catch]  # ours\nfile = "catch.csv"\nignore = ["net"]',
        '[catch]\nfile = "catch.csv"\nrows = { area = "N" }',
    ],
)
def test_the_lines_suit_the_way_that_the_stock_file_is_written(write, catch):
    rows = long("{year},N,{part},{value},0,5{value}", BSH=LINE, SMA=[1, 2, 4])
    path = write(catch=f"year,area,species,line,net,effort|{rows}")
    path.write_text(catch + path.read_text().replace('[catch]\nfile = "catch.csv"\n', ""))
    assert [fleet.values.tolist() for fleet in settled(path, ["BSH", "leave out"]).fleets] == [LINE]


def test_the_lines_for_a_runs_own_table_leave_the_other_runs_alone(write, tmp_path):
    path = write("[runs.b]\ncatch.file = 'b.csv'")
    (tmp_path / "b.csv").write_text(CATCHES["another year"][0].replace("|", "\n"))
    paste(path, run="b")
    assert (load_stock(path, "b").fleet_names, load_stock(path).fleet_names) == (["line"], ["line", "net"])


@pytest.mark.parametrize(
    "off", ["[fleets.net]\nuse = false", "[fleets.net]\nuse = false\n[lengths.NET]\n[lengths.line]"]
)
def test_switching_a_series_off_switches_its_samples_off(write, off):
    stock = load_stock(write(off, lengths="year,fleet,60,80|2020,line,1,5|2020,Net,2,2"))
    assert samples(stock)[1] == [("both", 6, [1, 5])] and "its lengths are left out too" in " ".join(
        stock.notes
    )


def test_a_refused_table_adds_no_false_problem(write):
    path = write(lengths="year,fleet,60,80|2020,line,1,x5")
    path.write_text(path.read_text().replace('[index_data]\nfile = "indices.csv"\n', ""))
    with pytest.raises(InputError) as caught:
        load_stock(path)
    assert len(caught.value.problems) == 1


@pytest.mark.parametrize("linf", [1650, 165])
def test_males_growth_with_no_unit(write, linf):
    path = write()
    text = (
        path.read_text()
        .replace("linf = 190,", "unit = 'mm', linf = 1900,")
        .replace("b = 3.05", "b = 3.05, length_unit = 'cm'")
    )
    path.write_text(text.replace("males = {}", f"males.growth = {{ linf = {linf}, k = 0.16, t0 = -2.4 }}"))
    assert load_stock(path).biology.males.length[-1] == approx(1650 * (1 - np.exp(-0.16 * 22.4)))


def test_check_prints_each_samples_size_and_mean(write, cli):
    out = cli("check", write(lengths=UNSEXED["prefixed"][0])).out
    assert ["line", "2020", "any", "8", "97.5"] in [line.split() for line in out.splitlines()]

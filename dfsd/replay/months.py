"""The names of months, as browsers and the C library shorten them."""

# ruff: noqa: RUF001

# How the names of each month begin. The longest beginning that fits decides.
_STEMS = (
    "jan jän jaan ene gen ian sty led sij tammi saus oca янв січ яну јан ιαν ינו ม.ค जन",
    "feb fév fev veebr lut úno velj helmi vas şub фев лют феб φεβ פבר ก.พ फ़र",
    "mar mär mrz mrt már mac bře ožu maalis kov мар бер μαρ μάρ מרץ มี.ค मार्च",
    "apr avr abr ápr kwi dub tra huhti bal nis апр кві απρ אפר เม.ย अप्रै",
    "may mai maj máj mag mei kvě svi touko geg мая май мај тра μαΐ μάι מאי พ.ค मई",
    "jun juin juun jún jūn giu iun cze čen kesä bir haz июн чер юни јун ιουν ιούν יונ มิ.ย जून",
    "jul juil juul júl jūl lug iul lip čec heinä lie tem июл лип юли јул ιουλ ιούλ יול ก.ค जुल",
    "aug aoû ag avg sie srp kol elo rugp ağu ogo авг сер αυγ αύγ אוג ส.ค अग",
    "sep set szep wrz zář ruj syys rugs eyl сен вер сеп σεπ ספט ก.ย सित",
    "oct okt ott out paź říj loka spal eki окт жов οκτ אוק ต.ค अक्टू",
    "nov lis stu marras lapkr kas ноя лис ное нов νοε νοέ נוב พ.ย नव",
    "dec dez déc des dic dis dets gru pro joulu ara дек гру дец δεκ דצמ ธ.ค दिस",
)
_MONTHS = {stem: number for number, stems in enumerate(_STEMS, 1) for stem in stems.split()}
# In Polish and Czech the same names stand for the month after.
_CROATIAN = {"lip": 6, "srp": 7, "lis": 10}


def month_number(word: str, croatian: bool = False) -> int:
    """0 if it is no month."""
    name = word.lower().removeprefix("ב")  # Hebrew's "in"
    if croatian and name in _CROATIAN:
        return _CROATIAN[name]
    stems = (name[:length] for length in range(len(name), 1, -1))
    return next((_MONTHS[stem] for stem in stems if stem in _MONTHS), 0)

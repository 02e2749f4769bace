"""The names of units of life. raylife converts none, and knows them only to refuse a mixture."""

_SPELLINGS = """
    milliseconds ms; seconds s sec secs second; minutes min mins minute; hours h hr hrs hour;
    days d day; weeks wk wks week; months mo month; years y yr yrs year; cycles cycle;
    kilocycles kcycles; megacycles; revolutions rev revs; kilometres km kms kilometers;
    miles mi mile mileage; operations; actuations; landings
"""
UNITS = {word: words.split()[0] for words in _SPELLINGS.split(";") for word in words.split()}

"""How much a model file may ask for. Past these, it is refused before it costs time or memory."""

MAX_CHARACTERS = 1_000_000  # of a file, and of the text after its macros are expanded
MAX_LINES = 20_000  # likewise
MAX_STATEMENTS = 10_000
MAX_LIST = 10_000  # names or fields in one statement
MAX_FORMULA_CHARACTERS = 150_000  # of all formulas together, white space aside
MAX_NESTING = 100  # levels of brackets or operations within a formula
MAX_VARIABLES = 500  # also the most shocks
MAX_PARAMETERS = 5_000
MAX_DATE = 100  # the longest lead or lag
MAX_STATES = 2_000  # variables, counting one for each period of lead and lag
MAX_TERMS = 200_000  # terms met while formulas are multiplied out
MAX_MACRO_NESTING = 20  # of @#if, @#for and @#include
MAX_MACRO_STEPS = 200_000

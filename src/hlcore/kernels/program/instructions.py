"""The instruction set: what `program.compiler` writes and `machine` runs.

An instruction is a row of integers. A register is an offset into the work space. A wide one holds a tile of trials.
A narrow one holds one number in every lane of a pack, and is read with a step of 0.
"""

# The columns of an instruction. It reads or writes element INDEX + STRIDE * row of some array.
OPERATION, TARGET, A, B, C, INDEX, STRIDE, KEY = range(8)
COLUMNS = 8

OPERATIONS = (
    # On packs: any operand may be narrow, and may be the target too.
    "copy",
    "add",
    "subtract",
    "multiply",
    "divide",
    "multiply_add",
    "select",  # B where A is above 0, and otherwise C
    "accumulate",  # target += A * B * C, unless the narrow weight C is 0
    # In and out.
    "parameter",
    "given",
    "draw",  # narrow A + B * z, of the shape INDEX and the dof C, from the stream KEY and its element STRIDE * row
    "output",  # A * B
    "products",  # of the STRIDE registers after TARGET, which hold outputs from INDEX on, added at KEY
    # In plain loops: operands are as wide as the target, and apart from it.
    "above",  # A, or NaN at or below the narrow floor B, which is counted at INDEX unless that is -1
    "sqrt",
    "inverse_sqrt",
    "abs",
    # The same, but compiled apart, when a program first has one.
    "table",  # an odd function of A, from STRIDE cubic pieces at parameter INDEX, each 1 / B wide
    "exp",
    "log",
    "min",
    "max",
    "round",
    "sin",
    "cos",
    "tan",
    "tanh",
    "colebrook",
    "friction_factor",
)
# fmt: off
(
    COPY, ADD, SUBTRACT, MULTIPLY, DIVIDE, MULTIPLY_ADD, SELECT, ACCUMULATE, PARAMETER, GIVEN, DRAW, OUTPUT, PRODUCTS,
    ABOVE, SQRT, INVERSE_SQRT, ABS, TABLE, EXP, LOG, MIN, MAX, ROUND, SIN, COS, TAN, TANH, COLEBROOK, FRICTION_FACTOR,
) = range(len(OPERATIONS))
# fmt: on

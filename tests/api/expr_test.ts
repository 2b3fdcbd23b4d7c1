import { assertEquals, assertThrows } from "@std/assert";
import {
  DTypeError,
  expr,
  getLastError,
  LengthError,
  Matrix,
  ParseError,
  ShapeError,
  ValueError,
  Vector,
} from "../../mod.ts";

const [x, A] = [Vector.from([1, 2]), Matrix.from([[1, 2], [3, 4]])];

Deno.test("operators bind as in mathematics", () => {
  assertEquals(
    [
      expr`-${x} ^ 2`,
      expr`2 ^ ${x} ** 2`,
      expr`8 / ${x} / 2`,
      expr`10 - ${x} - +1`,
      expr`2 ^ -${x}`,
      expr`${A}' @ ${x} * ${x}`,
      expr`${x} / (${x}' @ ${x})`,
      expr`${x}'' * .5e1 + cos(pi) * ${3}`,
      expr`(${A} @ ${x})'`,
    ].map((value) => value.toArray()),
    [[-1, -4], [2, 16], [4, 2], [8, 7], [0.5, 0.25], [7, 20], [0.2, 0.4], [2, 7], [5, 11]],
  );
  assertEquals(expr`${x} + 10 * ${x}'`.toArray(), [[11, 21], [12, 22]]);
  assertEquals(expr`${Vector.from([1], { dtype: "i64" })} + 9007199254740993 - ${1n}`.toArray(), [
    9007199254740993n,
  ]);
});

Deno.test("an expression reads its operands when it is evaluated, whatever their size by then", () => {
  const y = Vector.from([1]), lazy = expr`2 * ${expr`${y} + 1`}`;
  y.set(0, 2);
  assertEquals(lazy.toArray(), [6]);
  y.assign([1, 2, 3]);
  assertEquals([lazy.shape, lazy.toArray()], [[3, 1], [4, 6, 8]]);
  assertEquals(Deno.inspect(lazy), "Expression f64 (3×1) 2 * ${0}");
});

Deno.test("one call site serves operands of any kind and dtype", () => {
  const twice = (operand, factor) => expr`${operand} * ${factor}`.toArray();
  assertEquals([twice(x, 2), twice(A, x), twice(3, Vector.from([1], { dtype: "c64" }))], [[2, 4], [[
    1,
    2,
  ], [6, 8]], [{ re: 3, im: 0 }]]);
});

Deno.test("each kind of mistake is reported with its position", () => {
  const integers = Vector.zeros(2, { dtype: "i32" });
  for (
    const [make, Class, reason, position] of [
      [() => expr`${x} + * 2`, ParseError, 'Expected an operand, found "*"', 8],
      [() => expr`(${x} + 1`, ParseError, 'Expected ")", found the end', 10],
      [() => expr`${x} ${x}`, ParseError, "Expected an operator", 6],
      [() => expr`${x} + \${0}`, ParseError, "Expected an operand", 8],
      [() => expr`2 * sqr(${x})`, ParseError, 'Unknown name "sqr"', 5],
      [() => expr`constructor(${x})`, ParseError, "Unknown name", 1],
      [() => expr`max(${x})`, ParseError, 'Expected ","', 9],
      [() => expr``, ParseError, "Expected an operand, found the end", 1],
      [() => expr`${x} @ ${A}`, ShapeError, "Cannot multiply matrices: 2×1 by 2×2", 6],
      [() => expr`2 @ ${A}`, ShapeError, "Cannot take the matrix product with a scalar", 3],
      [() => expr`1 + ${x} * ${Vector.zeros(3)}`, ShapeError, "Cannot combine 2×1 with 3×1", 10],
      [
        () => expr`${x} - ${integers}`,
        DTypeError,
        "Expected operands of one dtype, found f64 and i32",
        6,
      ],
      [() => expr`1 + sqrt(${integers})`, DTypeError, "Cannot apply sqrt to dtype i32", 5],
      [() => expr`0.5 * ${integers}`, ValueError, "The value 0.5 does not fit", 5],
      [() => expr`${x} + 2i`, ValueError, "A complex value does not fit", 6],
      [() => expr`${x} + ${"1"}`, ValueError, "Expected each operand to be", 8],
    ]
  ) {
    const { message } = assertThrows(make, Class, `at position ${position} of`);
    assertEquals([message.slice(0, reason.length), getLastError().reason], [reason, message]);
  }
  assertThrows(() => expr`${x} +\n  ) 2`, ParseError, "\n    ) 2\n    ^");
  assertThrows(() => expr`1 + 2`, ValueError, "a vector or a matrix");
  assertThrows(() => expr("x + 1"), ValueError, "template");
});

Deno.test("nesting and size have limits, which are errors", () => {
  assertThrows(() => expr(["(".repeat(1e5), ""], x), ParseError, "Nesting");
  assertThrows(() => expr(["", "+1".repeat(1e5)], x), LengthError, "evaluate a part first");
  for (const grow of [(inner) => expr`${inner} + ${inner}`, (inner) => expr`${inner}'`]) {
    assertThrows(() => Array(1e5).fill().reduce(grow, x), LengthError, "evaluate a part first");
  }
});

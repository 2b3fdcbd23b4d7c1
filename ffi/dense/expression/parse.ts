// The grammar of `expr`, from the loosest binding to the tightest:
//   + −     * / @     unary −     ^ (from the right)     '     operands, numbers, calls, ( )
import { OperationCode } from "../../native/bindings.ts";
import { failure } from "../../native/errors.ts";
import type { Scalar } from "../../storage/dtype.ts";

export type OperationName = Exclude<keyof typeof OperationCode, "load">;

/** `at` is a position in the text. */
export type Syntax =
  & { readonly at: number }
  & (
    | { readonly kind: "operand"; readonly slot: number }
    | { readonly kind: "constant"; readonly value: Scalar }
    | {
      readonly kind: OperationName | "product" | "transpose" | "inverse";
      readonly inputs: readonly Syntax[];
    }
  );

export interface Template {
  /** With `${0}`, `${1}` and so on in place of the operands. */
  readonly text: string;
  readonly root: Syntax;
}

const MAX_NESTING = 100;
const MAX_TOKENS = 50_000;
const OPERATORS = {
  "+": "add",
  "-": "subtract",
  "*": "multiply",
  "/": "divide",
  "@": "product",
} as const;
const CONSTANTS = new Map([["pi", Math.PI], ["e", Math.E]]);
const FUNCTIONS: readonly string[] = [...Object.keys(OperationCode), "inverse", "inv"].filter((
  name,
) => !["load", "identity", "negate", ...Object.values(OPERATORS)].includes(name));
const TOKEN = /\s*(\$\{\d+\}|(?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d+)?i?|[A-Za-z_]\w*|\*\*|\S|$)/uy;

function isBinary(name: OperationName): boolean {
  return OperationCode[name] <= OperationCode.max;
}

/** Shows the line that holds the mistake, with a mark under it. */
export function locate(text: string, at: number): string {
  const start = text.lastIndexOf("\n", at - 1) + 1;
  const from = Math.max(start, at - 60);
  const line = text.slice(from, at + 60).split("\n")[0].replace(/\t/g, " ");
  return ` at position ${at + 1} of the expression\n  ${line}\n  ${" ".repeat(at - from)}^`;
}

export function parse(pieces: readonly string[]): Template {
  return new Parser(pieces).parseAll();
}

class Parser {
  readonly #text: string;
  /** Only these positions hold operands, whatever else the text may imitate. */
  readonly #slots = new Map<number, number>();
  #token = "";
  #at = 0;
  #nesting = 0;
  #tokens = 0;

  constructor(pieces: readonly string[]) {
    this.#text = pieces.reduce((text, piece, number) => {
      this.#slots.set(text.length, number - 1);
      return `${text}\${${number - 1}}${piece}`;
    });
    this.#advance();
  }

  parseAll(): Template {
    const root = this.#sum();
    if (this.#token !== "") throw this.#expected("an operator");
    return { text: this.#text, root };
  }

  #sum(): Syntax {
    return this.#chain(["+", "-"], () => this.#chain(["*", "/", "@"], () => this.#signed()));
  }

  #chain(operators: readonly string[], next: () => Syntax): Syntax {
    let left = next();
    while (operators.includes(this.#token)) {
      const kind = OPERATORS[this.#token as keyof typeof OPERATORS];
      left = { kind, at: this.#advance(), inputs: [left, next()] };
    }
    return left;
  }

  #signed(): Syntax {
    if (++this.#nesting > MAX_NESTING) {
      throw this.#mistake(`Nesting is deeper than ${MAX_NESTING} levels`);
    }
    const sign = this.#token;
    const result: Syntax = sign !== "-" && sign !== "+" ? this.#power() : {
      kind: sign === "-" ? "negate" : "identity",
      at: this.#advance(),
      inputs: [this.#signed()],
    };
    this.#nesting--;
    return result;
  }

  #power(): Syntax {
    let base = this.#atom();
    while (this.#sees("'")) base = { kind: "transpose", at: this.#advance(), inputs: [base] };
    if (!this.#sees("^") && !this.#sees("**")) return base;
    return { kind: "pow", at: this.#advance(), inputs: [base, this.#signed()] };
  }

  #atom(): Syntax {
    const token = this.#token;
    const slot = this.#slots.get(this.#at);
    if (slot !== undefined) return { kind: "operand", slot, at: this.#advance() };
    if (/^\.?\d/.test(token)) {
      return { kind: "constant", value: numberIn(token), at: this.#advance() };
    }
    if (CONSTANTS.has(token)) {
      return { kind: "constant", value: CONSTANTS.get(token)!, at: this.#advance() };
    }
    if (FUNCTIONS.includes(token)) {
      return this.#call(token === "inv" ? "inverse" : token as OperationName);
    }
    if (/^[A-Za-z_]/.test(token)) {
      throw this.#mistake(
        `Unknown name "${token}"`,
        `\nWrite an operand as \${${token}}. The functions are ${FUNCTIONS.join(", ")}.`,
      );
    }
    if (token !== "(") throw this.#expected("an operand");
    this.#advance();
    const inner = this.#sum();
    this.#take(")");
    return inner;
  }

  #call(kind: OperationName | "inverse"): Syntax {
    const at = this.#advance();
    this.#take("(");
    const inputs = [this.#sum()];
    if (kind !== "inverse" && isBinary(kind)) {
      this.#take(",");
      inputs.push(this.#sum());
    }
    this.#take(")");
    return { kind, at, inputs };
  }

  #sees(token: string): boolean {
    return this.#token === token;
  }

  #take(token: string): void {
    if (!this.#sees(token)) throw this.#expected(`"${token}"`);
    this.#advance();
  }

  /** Returns the position of the token that it passed. */
  #advance(): number {
    if (++this.#tokens > MAX_TOKENS) {
      throw failure(
        "badLength",
        `An expression has more than ${MAX_TOKENS} words and signs; evaluate a part first`,
      );
    }
    const passed = this.#at;
    TOKEN.lastIndex = passed + this.#token.length;
    this.#token = TOKEN.exec(this.#text)![1];
    this.#at = TOKEN.lastIndex - this.#token.length;
    return passed;
  }

  #expected(what: string): Error {
    return this.#mistake(
      `Expected ${what}, found ${this.#token === "" ? "the end" : `"${this.#token}"`}`,
    );
  }

  #mistake(reason: string, advice: string = ""): Error {
    return failure("badSyntax", reason + locate(this.#text, this.#at) + advice);
  }
}

function numberIn(token: string): Scalar {
  if (token.endsWith("i")) return { re: 0, im: Number(token.slice(0, -1)) };
  return /^\d+$/.test(token) && !Number.isSafeInteger(Number(token))
    ? BigInt(token)
    : Number(token);
}

// Text as people, spreadsheets and other programs save it.
import { Buffer } from "node:buffer";
import { gzipSync } from "node:zlib";

/** A number as someone might write it, which `numberIn` reads. */
export function randomNumeral(dice) {
  const digits = (least, most) =>
    dice.list(dice.integer(least, most), () => dice.integer(0, 9)).join("");
  const mantissa = dice.pick([
    () => digits(1, 3),
    () => digits(1, 10),
    () => `${digits(1, 2)}.${digits(0, 2)}`,
    () => `${digits(1, 9)}.${digits(4, 22)}`,
    () => `.${digits(1, 9)}`,
  ])();
  const exponent = `${dice.pick("eEdD")}${dice.pick(["", "+", "-", "+00"])}${dice.integer(0, 20)}`;
  return dice.mostly(0.5, "", "-", "-", "+") + mantissa + (dice.chance(0.25) ? exponent : "");
}

export function numberIn(numeral) {
  return Number(numeral.replace(/d/i, "e"));
}

/** One file's habits. */
export class Style {
  constructor(dice, separators = [" ", "\t", ",", ";", "   ", ", ", " ; "]) {
    this.dice = dice;
    this.separator = dice.mostly(0.3, ...separators);
    this.newline = dice.mostly(0.4, "\n", "\r\n", "\r");
    this.indent = dice.mostly(0.7, "", "  ");
    this.trailer = dice.mostly(0.7, "", " ", this.separator);
    this.hasDecimalComma = /[;\t]/.test(this.separator) && dice.chance(0.4);
    this.indexForm = dice.mostly(0.7, String, (n) => `${n}.0`, (n) => n.toExponential(18));
    this.groupMark = dice.mostly(0.8, "", "'");
    this.comments = ["# 1 2 3", '%caf\xe9 "'];
    this.asides = dice.mostly(0.5, 0, 0.02, 0.4);
  }

  number(plain) {
    const numeral = plain.replace(
      /(?<=^[+-]?)[1-9]\d{3,}(?=(\.\d*)?$)/,
      (digits) => digits.replace(/\B(?=(\d{3})+$)/g, this.groupMark),
    );
    return this.hasDecimalComma
      ? numeral.replace(/^([+-]?)\./, "$10.").replace(/\.(?!\d)/, "").replace(".", ",")
      : numeral;
  }

  index(index) {
    return this.number(this.indexForm(index));
  }

  line(fields) {
    return this.indent + fields.join(this.separator) + this.trailer;
  }

  /** Puts blank lines and comments after some lines, and chooses an encoding. */
  bytes(lines) {
    const { dice, newline } = this;
    const aside = () => dice.pick(["", " ", ...this.comments]);
    const text = lines.flatMap((line) => dice.chance(this.asides) ? [line, aside()] : [line])
      .join(newline) + dice.mostly(0.5, newline, "", newline + newline);
    return new Uint8Array(
      dice.mostly(
        0.7,
        () => Buffer.from(text),
        () => Buffer.from(text, "latin1"),
        () => Buffer.from(`\ufeff${text}`),
        () => Buffer.from(`\ufeff${text}`, "utf16le"),
        () => Buffer.from(`\ufeff${text}`, "utf16le").swap16(),
      )(),
    );
  }
}

/** In one member, or in several as bgzip writes. */
export function gzipped(dice, bytes) {
  const cut = dice.chance() ? dice.integer(0, bytes.length) : bytes.length;
  return new Uint8Array(
    Buffer.concat([bytes.subarray(0, cut), bytes.subarray(cut)].map((part) => gzipSync(part))),
  );
}

/** Distinct zero-based coordinates, with the last index of each mode among them. */
export function randomCells(dice, shape, most) {
  const cells = dice.list(
    dice.integer(2, most),
    () => shape.map((size) => dice.integer(0, size - 1)),
  );
  cells.push(shape.map((size) => size - 1));
  return dice.shuffled(new Map(cells.map((cell) => [cell.join(), cell])).values());
}

/** Mostly a short file, and at times one that several threads parse. */
export function randomLength(dice) {
  return dice.chance(0.004) ? 12000 : dice.pick([4, 12, 40]);
}

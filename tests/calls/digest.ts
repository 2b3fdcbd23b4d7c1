// What can be seen of any value, as text, so that two values can be compared bit for bit.
import * as lacuna from "../../mod.ts";

const MOST_ITEMS = 5000;

export function digestOf(value, depth = 0) {
  if (typeof value === "function") return "function";
  if (typeof value !== "object" || value === null) {
    return Object.is(value, -0) ? "-0" : String(value);
  }
  if (depth > 6) return "…";
  try {
    return `${value.constructor?.name}(${partsOf(value).map((part) => digestOf(part, depth + 1))})`;
  } catch (error) {
    if (error instanceof lacuna.LacunaError) return error.name;
    throw error;
  }
}

function some(items) {
  return Iterator.from(items).take(MOST_ITEMS).toArray();
}

/** Asks for no index array, since a container that has shown its indices takes other paths. */
function partsOf(value) {
  const { dtype, shape, labels, modeNames } = ArrayBuffer.isView(value) ? {} : value;
  if (value instanceof lacuna.Tensor) {
    using entries = value.toCoo();
    return [dtype, shape, labels, modeNames, entries.indices, entries.values];
  }
  if (value instanceof lacuna.Model) {
    return [value.factors, value.weights, value.core, labels, modeNames];
  }
  if (value instanceof lacuna.DenseTensor) return [dtype, shape, value.values];
  if (value instanceof lacuna.Matrix || value instanceof lacuna.Vector) {
    return [dtype, shape, value.size === 0 ? [] : some(value.values())];
  }
  if (value instanceof lacuna.Triangular) return [value.triangle, value.unitDiagonal, value.data];
  if (value instanceof lacuna.Expression) return [dtype, shape];
  if (value instanceof lacuna.Random) return value.state;
  if (value instanceof lacuna.QrFactorization) return [value.r()];
  if (value instanceof lacuna.LuFactorization) return [value.lower(), value.upper()];
  if (value instanceof lacuna.CholeskyFactorization) return [value.lower()];
  if (ArrayBuffer.isView(value)) return value.length > 0 ? [some(value).join(" ")] : [];
  if (Symbol.iterator in value && !(value instanceof Iterator)) {
    return [dtype, shape, ...some(value)];
  }
  return Object.entries(value).filter(([key]) => !/seconds|pointer/.test(key)).flat();
}

// Filling, copying and converting, on any strides and dtypes.
#include "common.cuh"

namespace {

struct Pair {
  uint64_t first, second;
};

// A complex float is aligned like its parts.
struct Halves {
  uint32_t first, second;
};

// Any element. Integers keep all their digits in `magnitude`.
struct Number {
  double re, im;
  uint64_t magnitude;
  bool isInteger;
};

__device__ Number ofFloats(double re, double im) { return {re, im, 0, false}; }

template <class T>
__device__ Number ofInteger(T value) {
  const double rough = double(value);
  return {rough, 0, rough < 0 ? 0 - uint64_t(value) : uint64_t(value), true};
}

template <class T>
struct Complex {
  T re, im;
};

template <class T>
__device__ Number ofComplex(Complex<T> value) { return ofFloats(value.re, value.im); }

__device__ Number read(const LacunaMatrixData &source, Cell cell) {
  switch (source.dtype) {
    case LACUNA_DTYPE_F64: return ofFloats(element<double>(source, cell), 0);
    case LACUNA_DTYPE_F32: return ofFloats(element<float>(source, cell), 0);
    case LACUNA_DTYPE_C64: return ofComplex(element<Complex<float>>(source, cell));
    case LACUNA_DTYPE_C128: return ofComplex(element<Complex<double>>(source, cell));
    case LACUNA_DTYPE_I32: return ofInteger(element<int32_t>(source, cell));
    case LACUNA_DTYPE_I64: return ofInteger(element<int64_t>(source, cell));
    case LACUNA_DTYPE_U8: return ofInteger(element<uint8_t>(source, cell));
    case LACUNA_DTYPE_U32: return ofInteger(element<uint32_t>(source, cell));
    default: return ofInteger(element<uint64_t>(source, cell));
  }
}

// One element on its way to `out`. Each function says whether it fits, and writes it unless checking.
struct Conversion {
  const LacunaCopyArguments &arguments;
  Cell cell;
  Number number;

  template <class T>
  __device__ bool deliver(bool fits, T value) const {
    if (!arguments.misfit) element<T>(arguments.out, cell) = value;
    return fits;
  }

  template <class T>
  __device__ Complex<T> rounded() const {
    if (!number.isInteger) return {T(number.re), T(number.im)};
    return {number.re < 0 ? -T(number.magnitude) : T(number.magnitude), 0};
  }

  template <class T>
  __device__ bool staysFinite(Complex<T> value) const {
    return bool(isinf(value.re)) == bool(isinf(number.re)) && bool(isinf(value.im)) == bool(isinf(number.im));
  }

  template <class T>
  __device__ bool toReal() const {
    return deliver(number.im == 0 && staysFinite(rounded<T>()), rounded<T>().re);
  }

  template <class T>
  __device__ bool toComplex() const { return deliver(staysFinite(rounded<T>()), rounded<T>()); }

  // The limits are the magnitudes of the least and the greatest T.
  template <class T>
  __device__ bool toInteger(uint64_t below, uint64_t above) const {
    const double size = fabs(number.re);
    if (!number.isInteger && !(number.im == 0 && size < 0x1p64 && size == floor(size))) return false;
    const uint64_t magnitude = number.isInteger ? number.magnitude : uint64_t(size);
    return number.re < 0 ? deliver(magnitude <= below, T(0 - magnitude))
                         : deliver(magnitude <= above, T(magnitude));
  }

  __device__ bool run() const {
    switch (arguments.out.dtype) {
      case LACUNA_DTYPE_F64: return toReal<double>();
      case LACUNA_DTYPE_F32: return toReal<float>();
      case LACUNA_DTYPE_C64: return toComplex<float>();
      case LACUNA_DTYPE_C128: return toComplex<double>();
      case LACUNA_DTYPE_I32: return toInteger<int32_t>(1ull << 31, INT32_MAX);
      case LACUNA_DTYPE_I64: return toInteger<int64_t>(1ull << 63, INT64_MAX);
      case LACUNA_DTYPE_U8: return toInteger<uint8_t>(0, UINT8_MAX);
      case LACUNA_DTYPE_U32: return toInteger<uint32_t>(0, UINT32_MAX);
      default: return toInteger<uint64_t>(0, UINT64_MAX);
    }
  }
};

// Calls `move` with a value of a type that holds the bytes of one element.
template <class Move>
__device__ void withBytes(LacunaDType dtype, Move move) {
  switch (dtype) {
    case LACUNA_DTYPE_U8: return move(uint8_t());
    case LACUNA_DTYPE_F32:
    case LACUNA_DTYPE_I32:
    case LACUNA_DTYPE_U32: return move(uint32_t());
    case LACUNA_DTYPE_C64: return move(Halves());
    case LACUNA_DTYPE_C128: return move(Pair());
    default: return move(uint64_t());
  }
}

__device__ bool isInPart(const LacunaCopyArguments &arguments, Cell cell) {
  if (cell.row == cell.column) return !arguments.skips_diagonal;
  return arguments.part != (cell.row > cell.column ? LACUNA_MATRIX_PART_UPPER : LACUNA_MATRIX_PART_LOWER);
}

}  // namespace

KERNEL(fill, LacunaFillArguments) {
  const LacunaMatrixData &out = arguments.out;
  withBytes(out.dtype, [&](auto value) {
    memcpy(&value, arguments.value, sizeof value);
    FOR_EACH_ITEM(at, out.rows * out.cols) element<decltype(value)>(out, cellAt(at, out.rows, out.cols)) = value;
  });
}

KERNEL(copy, LacunaCopyArguments) {
  const LacunaMatrixData &out = arguments.out, &source = arguments.source;
  FOR_EACH_ITEM(at, out.rows * out.cols) {
    const Cell cell = cellAt(at, out.rows, out.cols);
    if (!isInPart(arguments, cell)) continue;
    if (out.dtype == source.dtype) {
      withBytes(out.dtype, [&](auto bytes) {
        element<decltype(bytes)>(out, cell) = element<decltype(bytes)>(source, cell);
      });
    } else if (!Conversion{arguments, cell, read(source, cell)}.run() && arguments.misfit) {
      lowerTo(arguments.misfit, at);
    }
  }
}

// Compiles only if what Lacuna declares agrees with NVIDIA's headers: each exported name, the size and
// kind of each parameter, and each constant.
#include <cublas_v2.h>
#include <cuda.h>
#include <cusolverDn.h>
#include <cusparse.h>

#include <string_view>
#include <type_traits>

template <size_t bytes>
struct Integer {
  template <class T>
  static constexpr bool fits = (std::is_integral_v<T> || std::is_enum_v<T>) && sizeof(T) == bytes;
};

// To something of that size. Where either side has void, or we have a handle, any size fits.
template <size_t bytes>
struct Pointer {
  template <class T>
  static constexpr bool fitting() {
    using Target = std::remove_pointer_t<T>;
    if constexpr (bytes == 0 || std::is_void_v<Target>) {
      return std::is_pointer_v<T>;
    } else {
      return std::is_pointer_v<T> && sizeof(Target) == bytes;
    }
  }

  template <class T>
  static constexpr bool fits = fitting<T>();
};

template <class Returned, class... Ours, class Result, class... Theirs>
constexpr bool agrees(Result (*)(Theirs...)) {
  return Returned::template fits<Result> && (Ours::template fits<Theirs> && ...);
}

// The header's macro, if there is one, has turned `name` into the versioned symbol by now.
#define TEXT(name) #name
#define FUNCTION(name, symbol, ...)                                       \
  static_assert(std::string_view(TEXT(name)) == symbol, "the name of " symbol); \
  static_assert(agrees<__VA_ARGS__>(name), "the parameters of " symbol);
#define CONSTANT(name, value) static_assert(name == value, "the value of " #name);

#include DECLARATIONS

#pragma once

// Numbers, texts and lists of them as bytes, in the little-endian order of every supported processor.

#include <bit>
#include <cstdint>
#include <cstring>
#include <map>
#include <span>
#include <stdexcept>
#include <string>
#include <string_view>
#include <vector>

namespace eegsweep::reports {

static_assert(std::endian::native == std::endian::little);

/// Stored bytes that cannot be what was written. Whoever knows their file turns this into a message.
class DamagedBytes : public std::runtime_error {
 public:
  DamagedBytes() : std::runtime_error("stored results are damaged; delete the folder, and run again") {}
};

inline void check_stored(bool is_sound) {
  if (!is_sound) throw DamagedBytes();
}

/// A type that is stored as it lies in memory. It must hold no pointer, and in a file no padding.
template <class T>
concept Plain = std::is_trivially_copyable_v<T> && !std::ranges::range<T>;

template <class T>
std::string_view bytes_of(std::span<const T> values) {
  return {reinterpret_cast<const char*>(values.data()), values.size_bytes()};
}

/// Appends values to a string. A type that is not plain lists its members in a static function
/// `members(self, archive)`, which serves the reader too.
class ByteWriter {
 public:
  explicit ByteWriter(std::string& bytes) : bytes_(bytes) {}

  template <class... Values>
  void operator()(const Values&... values) {
    (put(values), ...);
  }

 private:
  template <class T>
  void put(const T& value) {
    if constexpr (requires { value.second; }) {
      (*this)(value.first, value.second);
    } else if constexpr (Plain<T>) {
      bytes_ += bytes_of(std::span(&value, 1));
    } else if constexpr (std::ranges::range<T>) {
      put_list(value);
    } else {
      T::members(value, *this);
    }
  }

  template <class List>
  void put_list(const List& list) {
    put(static_cast<std::uint32_t>(list.size()));
    if constexpr (std::ranges::contiguous_range<List> && Plain<typename List::value_type>) {
      bytes_ += bytes_of(std::span(list.data(), list.size()));
    } else {
      for (const auto& element : list) put(element);
    }
  }

  std::string& bytes_;
};

/// The inverse of `ByteWriter`. It throws `DamagedBytes` where the bytes run out.
class ByteReader {
 public:
  explicit ByteReader(std::string_view bytes) : rest_(bytes) {}

  template <class... Values>
  void operator()(Values&... values) {
    (get(values), ...);
  }

  template <class T>
  T next() {
    T value{};
    get(value);
    return value;
  }

  std::string_view take(std::size_t count) {
    check_stored(count <= rest_.size());
    const std::string_view taken = rest_.substr(0, count);
    rest_.remove_prefix(count);
    return taken;
  }

  std::string_view rest() const { return rest_; }

 private:
  /// A text is not copied.
  void get(std::string_view& text) { text = take(next<std::uint32_t>()); }

  template <class Key, class Value>
  void get(std::map<Key, Value>& map) {
    for (auto left = next<std::uint32_t>(); left > 0; --left) {
      const auto key = next<Key>();
      get(map[key]);
    }
  }

  template <class T>
  void get(T& value) {
    if constexpr (Plain<T>) {
      take(sizeof(T)).copy(reinterpret_cast<char*>(&value), sizeof(T));
    } else if constexpr (std::ranges::range<T>) {
      get_list(value);
    } else {
      T::members(value, *this);
    }
  }

  template <class List>
  void get_list(List& list) {
    using Element = typename List::value_type;
    const auto size = next<std::uint32_t>();
    check_stored(size <= rest_.size());
    list.resize(size);

    if constexpr (Plain<Element>) {
      take(size * sizeof(Element)).copy(reinterpret_cast<char*>(list.data()), size * sizeof(Element));
    } else {
      for (Element& element : list) get(element);
    }
  }

  std::string_view rest_;
};

template <class... Values>
std::string encode(const Values&... values) {
  std::string bytes;
  ByteWriter write(bytes);
  write(values...);
  return bytes;
}

/// In zlib's format, which is also that of HDF5's filter "gzip". Noise takes longest to compress, and does
/// not shrink. So if the first `likely_noise` bytes seem to be that, they stay as they are.
std::string deflated(std::string_view bytes, std::size_t likely_noise = 0);
/// `size` is that of the bytes before they were deflated.
std::string inflated(std::string_view deflated_bytes, std::size_t size);

/// The same pair with the size in front.
std::string packed(std::string_view bytes);
std::string unpacked(std::string_view packed_bytes);

/// A value in its packed form, after the version of its layout.
template <class T>
std::string pack(const T& value, std::uint32_t version) {
  return packed(encode(version, value));
}

template <class T>
T unpack(std::string_view packed_bytes, std::uint32_t version) {
  const std::string bytes = unpacked(packed_bytes);
  ByteReader reader(bytes);
  check_stored(reader.next<std::uint32_t>() == version);
  return reader.next<T>();
}

}  // namespace eegsweep::reports

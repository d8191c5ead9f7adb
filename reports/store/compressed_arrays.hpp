#pragma once

// Arrays in HDF5's standard filters, which every reader knows. HDF5 serves one thread at a time and would run
// the filters meanwhile, so their work is done here, and it only moves the chunks.

#include <H5Cpp.h>

#include <memory>
#include <mutex>

#include "datasets/recording.hpp"
#include "reports/store/bytes.hpp"

namespace eegsweep::reports::hdf5 {

/// The elements of an array.
struct Element {
  std::size_t size;
  /// Only a holder of `datasets::hdf5_mutex` may call it.
  std::function<H5::DataType()> type;
  /// Whether equal bytes of neighbouring elements are put side by side first, which suits numbers.
  bool is_shuffled = true;
};

template <class Number>
Element element_of();
template <>
Element element_of<std::int16_t>();
template <>
Element element_of<int>();
template <>
Element element_of<double>();
/// Texts that end within that many bytes.
Element text_element(std::size_t width);

/// An array that grows along its first dimension. Only `write_to` needs `datasets::hdf5_mutex`.
class ArrayWriter {
 public:
  /// `entry_shape` has the other dimensions.
  ArrayWriter(std::string name, Element element, std::vector<hsize_t> entry_shape = {});

  const std::string& name() const { return name_; }

  /// Whole entries.
  void append_bytes(std::string_view bytes);
  template <class T>
  void append(const std::vector<T>& values) {
    append_bytes(bytes_of(std::span(values)));
  }
  /// For an array of `text_element`.
  void append_text(std::string_view text);

  /// Nothing more will be appended.
  void close();
  /// Writes what is ready, and frees it. The last call must follow `close`.
  void write_to(const H5::Group& group);

  /// After `close`, it is equal for equal arrays of one name. It is empty if a part was written before.
  std::string digest() const;

 private:
  void compress(std::size_t entries);
  H5::DataSet create_in(const H5::Group& group) const;
  std::vector<hsize_t> shape_with(hsize_t entries) const;

  std::string name_;
  Element element_;
  std::vector<hsize_t> entry_shape_;
  std::size_t entry_bytes_, entries_of_chunk_;

  hsize_t entries_ = 0, chunks_written_ = 0;
  /// What does not fill a chunk yet, or all of a small array.
  std::string pending_;
  std::vector<std::string> chunks_;
  bool is_closed_ = false;
};

/// Destroys its HDF5 object under `datasets::hdf5_mutex`.
struct LockedDelete {
  template <class T>
  void operator()(T* object) const {
    const std::scoped_lock lock(datasets::hdf5_mutex());
    delete object;
  }
};
template <class T>
using Locked = std::unique_ptr<T, LockedDelete>;

/// Reads entries of an array's first dimension, and takes `datasets::hdf5_mutex` as it needs it. It keeps the
/// last chunk, so reading in order is quickest. It throws `H5::Exception` or `DamagedBytes`.
class ArrayReader {
 public:
  ArrayReader(const H5::Group& group, const std::string& name);

  hsize_t entries() const { return entries_; }
  /// In the array's own type. They last until the next call.
  std::string_view bytes(hsize_t entry);
  /// Of an array of 16-bit or 32-bit integers or of doubles.
  std::vector<double> numbers(hsize_t entry);

 private:
  void load(hsize_t first);

  Locked<H5::DataSet> array_;
  std::vector<hsize_t> shape_;
  hsize_t entries_ = 0, entries_of_chunk_ = 1;
  std::size_t element_size_ = 0, entry_bytes_ = 0;
  /// Whether its chunks are as `ArrayWriter` makes them of numbers.
  bool has_own_chunks_ = false;

  hsize_t first_loaded_ = 0;
  std::string loaded_;
};

}  // namespace eegsweep::reports::hdf5

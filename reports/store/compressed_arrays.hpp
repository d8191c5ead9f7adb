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
  std::size_t size = 0;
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

/// What an `ArrayWriter` has ready for the file. The pieces of an array must be written in their order.
class ArrayPiece {
 public:
  const std::string& name() const { return name_; }
  /// It is equal for equal arrays of one name, and empty unless the piece is the whole array.
  const std::string& digest() const { return digest_; }

  std::size_t bytes() const;

  /// It needs `datasets::hdf5_mutex`.
  void write_to(const H5::Group& group) const;

 private:
  friend class ArrayWriter;

  H5::DataSet create_in(const H5::Group& group) const;

  std::string name_;
  std::string digest_;
  Element element_;
  /// Of the array so far, and of a chunk.
  std::vector<hsize_t> shape_, chunk_shape_;
  bool is_last_ = false;

  hsize_t first_chunk_ = 0;
  std::vector<std::string> chunks_;
  /// All of a small array, which has no chunks.
  std::string uncompressed_;
};

/// An array that grows along its first dimension. It does not call HDF5.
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

  /// The chunks that were filled since the last piece.
  ArrayPiece take_piece();
  /// All that is left. Nothing more may be appended.
  ArrayPiece take_last_piece();

 private:
  void compress(std::size_t entries);
  std::vector<hsize_t> shape_with(hsize_t entries) const;

  std::string name_;
  Element element_;
  std::vector<hsize_t> entry_shape_;
  std::size_t entry_bytes_, entries_of_chunk_;

  hsize_t entries_ = 0, chunks_taken_ = 0;
  /// What does not fill a chunk yet, or all of a small array.
  std::string pending_;
  std::vector<std::string> chunks_;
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

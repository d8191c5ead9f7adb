#pragma once

// What `MatValue` needs of the two kinds of MAT file.

#include "datasets/formats/array.hpp"

namespace eegsweep::datasets {

/// An array of a MAT file. The file itself is a structure of its variables.
class MatNode {
 public:
  enum class Kind : std::uint8_t { numbers, text, cells, structures, other };
  using Pointer = std::shared_ptr<const MatNode>;

  virtual ~MatNode() = default;

  /// A field of one of its structures, or without fields one of its cells. Null if it cannot be read.
  virtual Pointer child(std::size_t field, Index element) const = 0;
  /// Its numbers, or the code units of its text, column by column. Without data if they cannot be read.
  virtual Array content() const = 0;

  Kind kind = Kind::other;
  /// {0, 0} if it is empty.
  std::vector<Index> shape{0, 0};
  std::vector<std::string> fields;
};

/// Level 5, which matio reads whole. Null if there is no variable to read.
MatNode::Pointer open_mat_level5(const BinaryFile& file);
/// Version 7.3, whose arrays are read as they are asked for. matio would search the whole file for each cell.
MatNode::Pointer open_mat_hdf5(const BinaryFile& file);

/// Checks a level 5 file's sizes and nesting against its length, since matio trusts them.
void check_mat_structure(const BinaryFile& file);

}  // namespace eegsweep::datasets

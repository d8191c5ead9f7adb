#pragma once

// The kernels of a PTX file, as far as nvcc uses the language for ours. Anything else is refused, so that no
// instruction is ever passed over.

#include <array>
#include <cstdint>
#include <map>
#include <string>
#include <vector>

namespace eegsweep::emulator::ptx {

struct Type {
  enum class Kind : std::uint8_t { unsigned_integer, signed_integer, floating };

  Kind kind = Kind::unsigned_integer;
  /// A predicate has one.
  int bits = 0;

  bool is_signed() const { return kind == Kind::signed_integer; }
  bool is_floating() const { return kind == Kind::floating; }
};

// clang-format off
enum class Operation : std::uint8_t {
  move, pack, unpack, convert, truncate, saturate, select, compare, load, store, atomic_or,
  branch, barrier, shuffle, leave,
  add, subtract, multiply, multiply_wide, multiply_high, multiply_add, multiply_add_down, divide, remainder, minimum, maximum,
  negate, absolute, bit_and, bit_or, bit_xor, bit_not, shift_left, shift_right,
  copy_sign, root, inverse_root, reciprocal, rough_reciprocal, power_of_two
};
// clang-format on

enum class Space : std::uint8_t { global, shared, parameters };

/// The outcomes of comparing two numbers, as bits.
enum Order : std::uint8_t { kLess = 1, kEqual = 2, kGreater = 4, kUnordered = 8 };

/// The registers that every kernel has. Constants are registers too.
enum Fixed : std::uint8_t { kTrue, kThread, kThreads, kBlock, kFixedCount };

struct Instruction {
  Operation operation = Operation::move;
  /// Of the operands, but for `convert`, where it is the source's.
  Type type, converted;
  int guard = kTrue;
  bool is_guard_negated = false;
  /// Registers, in the order written. An access has its address first, and then its values.
  std::array<int, 5> operands{};
  int operand_count = 0;
  Space space = Space::global;
  /// An address's offset, a branch's target, or the `Order`s for which a comparison holds.
  std::int64_t constant = 0;
  int line = 0;
  /// If a basic block starts here, its number of instructions. Only its last may branch, or meet other
  /// threads.
  int block_length = 0;
};

struct Kernel {
  std::vector<Instruction> instructions;
  /// As a thread starts.
  std::vector<std::uint64_t> registers;
  std::size_t parameter_bytes = 0;
};

/// By their mangled names. Throws `std::runtime_error`, with the line, at anything that it does not know.
std::map<std::string, Kernel> parse(const std::string& text);

}  // namespace eegsweep::emulator::ptx

#include "tests/emulator/ptx/interpreter.hpp"

#include <cstring>

#include "tests/emulator/ptx/arithmetic.hpp"

namespace eegsweep::emulator::ptx {
namespace {

class Launch {
 public:
  Launch(const Kernel& kernel, std::span<const std::byte> parameter, Index shared_bytes, Tally* tally)
      : kernel_(&kernel),
        parameter_(parameter.begin(), parameter.end()),
        shared_bytes_(shared_bytes),
        tally_(tally) {
    if (parameter.size() != kernel.parameter_bytes)
      throw std::runtime_error("the host and nvcc disagree on the size of a kernel's arguments");
  }

  void operator()(Block block) {
    std::vector<Bits> registers = kernel_->registers;
    registers[kThread] = block.rank();
    registers[kThreads] = block.size();
    registers[kBlock] = block.index();
    const Instruction* next = kernel_->instructions.data();
    try {
      while (true) {
        const Instruction& now = *next++;
        if (tally_ != nullptr && now.block_length > 0) tally_->enter(block, now);
        if (((registers[now.guard] & 1) != 0) == now.is_guard_negated) continue;
        if (now.operation == Operation::leave) return meet();
        if (now.operation == Operation::branch) {
          next = &kernel_->instructions.at(now.constant);
        } else {
          execute(now, registers.data(), block);
        }
      }
    } catch (const std::runtime_error& error) {
      throw std::runtime_error("line " + std::to_string((next - 1)->line) + " of the PTX: " + error.what());
    }
  }

 private:
  void meet() {
    if (tally_ != nullptr) tally_->meet();
  }

  void execute(const Instruction& now, Bits* registers, Block block) {
    Bits& result = registers[now.operands[0]];
    const Bits a = registers[now.operands[1]], b = registers[now.operands[2]], c = registers[now.operands[3]];
    const Type half{Type::Kind::unsigned_integer, now.type.bits / 2};
    switch (now.operation) {
      using enum Operation;
      case move:
        result = a;
        break;
      case pack:
        result = extended(a, half) | b << half.bits;
        break;
      case unpack:
        result = b;
        registers[now.operands[1]] = b >> half.bits;
        break;
      case convert:
        result = converted(a, now.type, now.converted);
        break;
      case truncate:
        result = truncated(a, now.type);
        break;
      case atomic_or:
        registers[now.operands[1]] = std::atomic_ref(*reinterpret_cast<std::uint32_t*>(
                                                         checked(now.space, result + now.constant, 4, block)))
                                         .fetch_or(static_cast<std::uint32_t>(b));
        break;
      case shuffle:
        if (static_cast<std::uint32_t>(c) != 31 ||
            static_cast<std::int32_t>(registers[now.operands[4]]) != -1)
          throw std::runtime_error("a shuffle is not of a whole warp");
        meet();
        result = block.exchange_bits(a, static_cast<int>(b));
        break;
      case select:
        result = (c & 1) != 0 ? a : b;
        break;
      case compare:
        result = (order_of(a, b, now.type) & now.constant) != 0 ? 1 : 0;
        break;
      case load:
      case store:
        transfer(now, registers, block);
        break;
      case barrier:
        meet();
        block.sync_at("ptx", now.line);
        break;
      default:
        result = arithmetic_result(now.operation, a, b, c, now.type);
    }
  }

  void transfer(const Instruction& now, Bits* registers, Block block) {
    const std::size_t each = now.type.bits / 8;
    std::byte* place =
        checked(now.space, registers[now.operands[0]] + now.constant, each * (now.operand_count - 1), block);
    for (int k = 1; k < now.operand_count; ++k, place += each) {
      Bits& value = registers[now.operands[k]];
      if (now.operation == Operation::store) {
        std::memcpy(place, &value, each);
      } else {
        std::memcpy(&value, place, each);
        value = extended(value, now.type);
      }
    }
  }

  std::byte* checked(Space space, Bits address, std::size_t size, Block block) {
    if ((address & (size - 1)) != 0) throw std::runtime_error("an access is not aligned");
    if (space == Space::global && tally_ != nullptr) tally_->touch(block, address);
    if (space == Space::global) return in_allocation(address, size);
    const auto offset = static_cast<std::uint32_t>(address);
    if (offset + size > (space == Space::shared ? shared_bytes_ : parameter_.size()))
      throw std::runtime_error("an access leaves the shared memory or the parameter");
    return (space == Space::shared ? block.shared<std::byte>() : parameter_.data()) + offset;
  }

  std::byte* in_allocation(Bits address, std::size_t size) {
    auto* first = std::bit_cast<std::byte*>(address);
    const auto holds = [&](std::span<const std::byte> bytes) {
      return first >= bytes.data() && first < bytes.data() + bytes.size() &&
             first + size <= bytes.data() + bytes.size();
    };
    if (std::ranges::none_of(allocations_, holds) && !holds(allocations_.emplace_back(allocation_at(first))))
      throw std::runtime_error("an access leaves the device's allocations");
    return first;
  }

  const Kernel* kernel_;
  std::vector<std::byte> parameter_;
  std::size_t shared_bytes_;
  Tally* tally_;
  /// Those that its threads have touched. None is freed while it runs.
  std::vector<std::span<const std::byte>> allocations_;
};

}  // namespace

Body body_of(const Kernel& kernel, std::span<const std::byte> parameter, Index shared_bytes, Tally* tally) {
  return Launch(kernel, parameter, shared_bytes, tally);
}

}  // namespace eegsweep::emulator::ptx

#include <algorithm>
#include <set>
#include <sstream>
#include <stdexcept>
#include <utility>

#include "tests/emulator/ptx/program.hpp"

namespace eegsweep::emulator::ptx {
namespace {

using Words = std::vector<std::string>;

Words words_of(std::string text, std::string_view separators) {
  std::ranges::replace_if(
      text, [&](char letter) { return separators.find(letter) != std::string_view::npos; }, ' ');
  std::istringstream stream(text);
  Words words;
  for (std::string word; stream >> word;) words.push_back(word);
  return words;
}

template <class Value>
const Value& known(const std::map<std::string, Value>& table, const std::string& name) {
  const auto found = table.find(name);
  if (found == table.end()) throw std::runtime_error("it has the unknown part " + name);
  return found->second;
}

Type type_named(const std::string& name) {
  using enum Type::Kind;
  static const std::map<std::string, Type> types = [] {
    std::map<std::string, Type> all{
        {"pred", {unsigned_integer, 1}}, {"f32", {floating, 32}}, {"f64", {floating, 64}}};
    for (const int bits : {8, 16, 32, 64}) {
      all['b' + std::to_string(bits)] = all['u' + std::to_string(bits)] = {unsigned_integer, bits};
      all['s' + std::to_string(bits)] = {signed_integer, bits};
    }
    return all;
  }();
  return known(types, name);
}

/// By the instruction's name without its type.
Operation operation_named(const std::string& name) {
  using enum Operation;
  static const std::map<std::string, Operation> operations{{"mov", move},
                                                           {"cvta.to.global", move},
                                                           {"selp", select},
                                                           {"add", add},
                                                           {"add.rn", add},
                                                           {"sub", subtract},
                                                           {"sub.rn", subtract},
                                                           {"mul", multiply},
                                                           {"mul.rn", multiply},
                                                           {"mul.lo", multiply},
                                                           {"mul.wide", multiply_wide},
                                                           {"mul.hi", multiply_high},
                                                           {"mad.lo", multiply_add},
                                                           {"fma.rn", multiply_add},
                                                           {"fma.rm", multiply_add_down},
                                                           {"div", divide},
                                                           {"div.rn", divide},
                                                           {"rem", remainder},
                                                           {"min", minimum},
                                                           {"max", maximum},
                                                           {"neg", negate},
                                                           {"abs", absolute},
                                                           {"and", bit_and},
                                                           {"or", bit_or},
                                                           {"xor", bit_xor},
                                                           {"not", bit_not},
                                                           {"shl", shift_left},
                                                           {"shr", shift_right},
                                                           {"copysign", copy_sign},
                                                           {"sqrt.rn", root},
                                                           {"rsqrt.approx", inverse_root},
                                                           {"rcp.rn", reciprocal},
                                                           {"rcp.approx.ftz", rough_reciprocal},
                                                           {"ex2.approx.ftz", power_of_two}};
  return known(operations, name);
}

int orders_named(const std::string& name) {
  static const std::map<std::string, int> ordered{{"eq", kEqual},
                                                  {"ne", kLess | kGreater},
                                                  {"lt", kLess},
                                                  {"le", kLess | kEqual},
                                                  {"gt", kGreater},
                                                  {"ge", kGreater | kEqual},
                                                  {"num", kLess | kEqual | kGreater},
                                                  {"nan", kUnordered}};
  return name.ends_with('u') ? known(ordered, name.substr(0, name.size() - 1)) | kUnordered
                             : known(ordered, name);
}

class KernelParser {
 public:
  explicit KernelParser(std::set<std::string> symbols) : symbols_(std::move(symbols)) {
    kernel_.registers.assign(kFixedCount, 1);
  }

  /// From `.param .align 8 .b8 name[bytes]`.
  void add_parameter(const Words& words) {
    if (kernel_.parameter_bytes > 0 || words.size() != 6)
      throw std::runtime_error("a kernel takes one structure");
    symbols_.insert(words[4]);
    kernel_.parameter_bytes = std::stoul(words[5]);
  }

  void add_label(const std::string& name) { labels_[name] = std::ssize(kernel_.instructions); }

  void add_instruction(const std::string& text, int line) {
    Words words = words_of(text, ",;{}");
    Instruction& instruction = kernel_.instructions.emplace_back();
    instruction.line = line;
    if (words.front().starts_with('@')) {
      instruction.is_guard_negated = words.front().starts_with("@!");
      instruction.guard = place_of(words.front().substr(instruction.is_guard_negated ? 2 : 1));
      words.erase(words.begin());
    }
    const std::string name = words.at(0);
    words.erase(words.begin());
    if (decode_control(name, words, instruction)) return;
    decode_name(name, words, instruction);
    // Braces round two registers join them into one, or part one into them.
    if (instruction.operation == Operation::move && words.size() == 3)
      instruction.operation = text.find('{') < text.find(',') ? Operation::unpack : Operation::pack;
    for (const std::string& word : words)
      instruction.operands.at(instruction.operand_count++) = place_of(word);
  }

  Kernel finish() {
    for (const auto& [place, label] : branches_) kernel_.instructions[place].constant = known(labels_, label);
    mark_basic_blocks();
    return std::move(kernel_);
  }

 private:
  void mark_basic_blocks() {
    using enum Operation;
    std::set<std::int64_t> starts{0, std::ssize(kernel_.instructions)};
    for (const auto& [label, place] : labels_) starts.insert(place);
    for (std::int64_t k = 0; k < std::ssize(kernel_.instructions); ++k) {
      const Operation own = kernel_.instructions[k].operation;
      if (own == branch || own == barrier || own == shuffle || own == leave) starts.insert(k + 1);
    }
    for (auto start = starts.begin(); std::next(start) != starts.end(); ++start)
      kernel_.instructions[*start].block_length = static_cast<int>(*std::next(start) - *start);
  }

  bool decode_control(const std::string& name, const Words& operands, Instruction& instruction) {
    if (name == "bra" || name == "bra.uni") {
      instruction.operation = Operation::branch;
      branches_[kernel_.instructions.size() - 1] = operands.at(0);
    } else if (name == "bar.sync" && operands == Words{"0"}) {
      instruction.operation = Operation::barrier;
    } else if (name == "ret") {
      instruction.operation = Operation::leave;
    }
    return instruction.operation != Operation::move;
  }

  static void decode_name(const std::string& name, Words& operands, Instruction& instruction) {
    const Words parts = words_of(name, ".");
    instruction.type = type_named(parts.back());
    if (parts.front() == "ld" || parts.front() == "st") return decode_access(parts, operands, instruction);
    if (name == "atom.global.or.b32") {
      instruction.operation = Operation::atomic_or;
      std::swap(operands.at(0), operands.at(1));
      return decode_address(operands, instruction);
    }
    if (name == "shfl.sync.bfly.b32") {
      instruction.operation = Operation::shuffle;
      // The predicate after the bar says whether the other lane exists, which nothing here reads.
      operands.at(0) = words_of(operands.at(0), "|").front();
      return;
    }
    if (parts.front() == "cvt") return decode_conversion(parts, instruction);
    if (parts.front() == "setp" && parts.size() == 3) {
      instruction.operation = Operation::compare;
      instruction.constant = orders_named(parts[1]);
      return;
    }
    instruction.operation = operation_named(name.substr(0, name.rfind('.')));
  }

  static void decode_conversion(const Words& parts, Instruction& instruction) {
    instruction.converted = type_named(parts.at(parts.size() - 2));
    const Words modes(parts.begin() + 1, parts.end() - 2);
    const bool saturates = modes == Words{"sat"} && parts[2] == "f32" && parts[3] == "f32";
    const bool truncates = modes == Words{"rzi"} && parts[2] == "s32";
    const bool is_plain = (modes.empty() || modes == Words{"rn"}) &&
                          (instruction.converted.is_floating() || !instruction.type.is_floating());
    if (!saturates && !truncates && !is_plain) throw std::runtime_error("it has an unknown rounding");
    instruction.operation =
        saturates ? Operation::saturate : (truncates ? Operation::truncate : Operation::convert);
  }

  static void decode_access(const Words& parts, Words& operands, Instruction& instruction) {
    static const std::map<std::string, Space> spaces{
        {"global", Space::global}, {"shared", Space::shared}, {"param", Space::parameters}};
    instruction.operation = parts.front() == "ld" ? Operation::load : Operation::store;
    instruction.space = known(spaces, parts.at(1));
    if (parts.size() != 3 && (parts.size() != 4 || parts[2] != 'v' + std::to_string(operands.size() - 1)))
      throw std::runtime_error("it is an unknown kind of access");
    if (instruction.operation == Operation::load)
      std::rotate(operands.begin(), operands.end() - 1, operands.end());
    decode_address(operands, instruction);
  }

  static void decode_address(Words& operands, Instruction& instruction) {
    const Words address = words_of(operands.at(0), "[]+");
    operands.front() = address.at(0);
    instruction.constant = address.size() > 1 ? std::stoll(address[1]) : 0;
  }

  /// The shared memory and the parameter each start at zero in their own space.
  std::uint64_t first_value_of(const std::string& word) const {
    constexpr std::uint64_t kUnwritten = 0xFFF8'DEAD'FFC0'BEEF;
    if (symbols_.contains(word)) return 0;
    if (word.starts_with('%') && word.find('.') == std::string::npos) return kUnwritten;
    const bool is_floating = word.starts_with("0f") || word.starts_with("0d");
    const std::string digits = word.substr(is_floating ? 2 : 0);
    char* end = nullptr;
    const std::uint64_t value = std::strtoull(digits.c_str(), &end, is_floating ? 16 : 0);
    if (*end != '\0') throw std::runtime_error("it has the unknown operand " + word);
    return value;
  }

  int place_of(const std::string& word) {
    const auto [entry, is_new] = places_.try_emplace(word, static_cast<int>(kernel_.registers.size()));
    if (is_new) kernel_.registers.push_back(first_value_of(word));
    return entry->second;
  }

  Kernel kernel_;
  std::set<std::string> symbols_;
  std::map<std::string, int> places_{{"%tid.x", kThread}, {"%ntid.x", kThreads}, {"%ctaid.x", kBlock}};
  std::map<std::string, std::int64_t> labels_;
  std::map<std::size_t, std::string> branches_;
};

class FileParser {
 public:
  void add_line(const std::string& line, int number) {
    static const std::set<std::string> without_effect{".version",      ".target", ".address_size", ".maxntid",
                                                      ".minnctapersm", ".reg",    ".pragma"};
    const Words words = words_of(line, "(){}[];");
    if (words.empty() || without_effect.contains(words.front())) return;
    if (words.front() == ".extern" && words.at(1) == ".shared") {
      shared_.insert(words.back());
    } else if (words.front() == ".visible" && words.at(1) == ".entry") {
      current_ = &parsers_.try_emplace(words.back(), shared_).first->second;
    } else if (current_ != nullptr && words.front() == ".param") {
      current_->add_parameter(words);
    } else if (current_ == nullptr || words.front().starts_with('.')) {
      throw std::runtime_error("it is an unknown directive");
    } else if (words.front().ends_with(':')) {
      current_->add_label(words_of(line, ":").front());
    } else {
      current_->add_instruction(line, number);
    }
  }

  std::map<std::string, Kernel> finish() {
    std::map<std::string, Kernel> kernels;
    for (auto& [name, parser] : parsers_) kernels[name] = parser.finish();
    return kernels;
  }

 private:
  std::set<std::string> shared_;
  std::map<std::string, KernelParser> parsers_;
  KernelParser* current_ = nullptr;
};

}  // namespace

std::map<std::string, Kernel> parse(const std::string& text) {
  FileParser parser;
  std::istringstream lines(text);
  int number = 0;
  for (std::string line; std::getline(lines, line);) {
    try {
      parser.add_line(line.substr(0, line.find("//")), ++number);
    } catch (const std::exception& error) {
      throw std::runtime_error("line " + std::to_string(number) + " of the PTX cannot be run, as " +
                               error.what() + ":" + line);
    }
  }
  return parser.finish();
}

}  // namespace eegsweep::emulator::ptx

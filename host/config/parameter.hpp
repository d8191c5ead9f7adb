#pragma once

#include <cstdint>
#include <string>
#include <vector>

#include "host/config/settings.hpp"

namespace eegsweep::host {

struct Parameter;

/// One word that a parameter may take, and the further parameters that it brings.
struct Option {
  Option(std::string word, std::string meaning);
  Option(std::string word, std::string meaning, std::vector<Parameter> brought);

  std::string name;
  std::string help;
  std::vector<Parameter> parameters;
};

/// A key of the sweep file. Parsing, validation, help and the result columns all follow from this.
struct Parameter {
  enum class Kind : std::uint8_t { flag, integer, number, interval, name, choice };

  std::string name;
  Kind kind = Kind::number;
  /// Used where neither the sweep nor the method gives a value. Configuration hashes leave it out, so
  /// that new parameters keep old hashes; it must therefore never change.
  Value fallback;
  std::string help;
  double least = 0, most = 1e9;
  /// The words of a choice, or those that a number may take in place of a value.
  std::vector<Option> options = {};
  /// What `kTuned` tries, by refitting the whole method on inner folds. Without these, a parameter
  /// with that option is tuned by its own stage.
  std::vector<double> candidates = {};
  /// It only says how much of its stage's fit is kept, so its values share that fit.
  bool is_count_kept = false;

  /// The parameters that `value` brings.
  const std::vector<Parameter>& brought_by(const Value& value) const {
    static const std::vector<Parameter> none;
    for (const Option& option : options) {
      if (value == Value(option.name)) return option.parameters;
    }
    return none;
  }
};

inline Option::Option(std::string word, std::string meaning)
    : Option(std::move(word), std::move(meaning), {}) {}

inline Option::Option(std::string word, std::string meaning, std::vector<Parameter> brought)
    : name(std::move(word)), help(std::move(meaning)), parameters(std::move(brought)) {}

inline Parameter choice(std::string name, std::string help, std::vector<Option> options) {
  Value first = options.front().name;
  return {std::move(name),   Parameter::Kind::choice, std::move(first), std::move(help), 0, 0,
          std::move(options)};
}

inline Parameter count_kept(std::string name, double fallback, std::string help) {
  return {std::move(name), Parameter::Kind::integer, fallback, std::move(help), 1, 1e6, {}, {}, true};
}

}  // namespace eegsweep::host

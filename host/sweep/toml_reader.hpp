#pragma once

#include <toml++/toml.h>
#include <span>

#include "host/config/parameter.hpp"
#include "host/sweep/grid.hpp"

namespace eegsweep::host {

/// Typed values out of a TOML document, with errors that name the file and line.
class TomlReader {
 public:
  explicit TomlReader(std::string file) : file_(std::move(file)) {}

  Location at(const toml::node& node) const { return {file_, static_cast<int>(node.source().begin.line)}; }
  Origins origins(const toml::table& table) const;

  /// `place` completes "unknown key … in".
  void allow_only(const toml::table& table, std::span<const std::string> keys, std::string_view place) const;

  const toml::table& table(const toml::node& node, std::string_view key) const;
  std::string text(const toml::node& node, std::string_view key) const;
  /// One string, or a list of at least one.
  std::vector<std::string> texts(const toml::node& node, std::string_view key) const;

  Value value(const toml::node& node, const Parameter& parameter) const;
  /// One value, or a list of them. A range, as in {from = 4, to = 40, width = 4, step = 2}, stands for all
  /// its intervals.
  Axis axis(const toml::node& node, const Parameter& parameter) const;

 private:
  Value number(const toml::node& node, const Parameter& parameter) const;
  Interval interval(const toml::node& node, const Parameter& parameter) const;
  Axis range(const toml::table& rule, const Parameter& parameter) const;
  Interval checked(Interval range, const toml::node& node, const Parameter& parameter) const;

  std::string file_;
};

}  // namespace eegsweep::host

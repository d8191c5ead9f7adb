#pragma once

#include <filesystem>
#include <map>
#include <variant>

#include "reports/store/table.hpp"

namespace eegsweep::reports {

struct Heading {
  std::string text;
};

struct Paragraph {
  enum class Tone : std::uint8_t { plain, lead, warning };

  std::string text;
  Tone tone = Tone::plain;
};

struct Figure {
  /// Of its exported file.
  std::string name;
  std::string caption, svg;
};

struct CaptionedTable {
  /// Of its exported files.
  std::string name;
  std::string caption;
  Table table;
};

/// Text that stays as it is, folded away under a title.
struct Listing {
  std::string title, text;
};

/// Every text is plain, and is escaped on its way out.
struct Document {
  std::string title;
  std::vector<std::variant<Heading, Paragraph, Figure, CaptionedTable, Listing>> blocks = {};
  /// Further exports, by file name.
  std::vector<std::pair<std::string, std::string>> files = {};
  /// The same for those that are too long to hold.
  std::map<std::string, TextSource> long_files = {};

  template <class Block>
  void add(Block block) {
    blocks.emplace_back(std::move(block));
  }
};

/// One page that needs no other file and no network.
std::string to_html(const Document& document);
std::string to_markdown(const Table& table);
/// With booktabs' rules.
std::string to_latex(const Table& table);
/// For HTML and SVG, in text and in attributes.
std::string xml_escaped(std::string_view text);

/// The content of report-exports, by file name. The document must outlive it.
std::map<std::string, TextSource> exports_of(const Document& document);

/// Writes report.html, and each figure and table into report-exports. Returns the exports that were not
/// written because the user has changed them.
std::vector<std::string> write_document(const Document& document, const std::filesystem::path& folder);

}  // namespace eegsweep::reports

#include <fmt/format.h>

#include <algorithm>

#include "reports/document/document.hpp"
#include "reports/store/output_folder.hpp"

namespace eegsweep::reports {
namespace {

template <class Escape>
std::string joined_cells(const std::vector<std::string>& cells, std::string_view separator, Escape escape) {
  std::string line;
  for (const std::string& text : cells) {
    if (&text != cells.data()) line += separator;
    for (const char letter : text)
      static_cast<unsigned char>(letter) < ' ' ? void(line += ' ') : escape(letter, line);
  }
  return line;
}

void escape_markdown(char letter, std::string& out) {
  if (std::string_view("\\`*_[]<>|&~$").find(letter) != std::string_view::npos) out += '\\';
  out += letter;
}

void escape_latex(char letter, std::string& out) {
  constexpr std::pair<char, const char*> kCommands[] = {{'\\', "\\textbackslash{}"},
                                                        {'~', "\\textasciitilde{}"},
                                                        {'^', "\\textasciicircum{}"},
                                                        {'<', "\\textless{}"},
                                                        {'>', "\\textgreater{}"},
                                                        {'|', "\\textbar{}"},
                                                        {'[', "{[}"},
                                                        {'*', "{*}"}};
  for (const auto& [special, command] : kCommands) {
    if (letter == special) return void(out += command);
  }
  if (std::string_view("#$%&_{}").find(letter) != std::string_view::npos) out += '\\';
  out += letter;
}

std::string file_stem(std::string name, std::vector<std::string>& taken) {
  constexpr std::size_t kLongest = 80;
  name.resize(std::min(name.size(), kLongest));
  std::ranges::replace_if(name, [](unsigned char letter) { return std::isalnum(letter) == 0; }, '-');
  if (std::ranges::count(taken, name) > 0) name += fmt::format("-{}", taken.size());
  return taken.emplace_back(name);
}

}  // namespace

std::string to_markdown(const Table& table) {
  std::string text = fmt::format("| {} |\n|", joined_cells(table.columns, " | ", escape_markdown));
  for (std::size_t c = 0; c < table.columns.size(); ++c) text += table.holds_quantities(c) ? "--:|" : "---|";
  for (const auto& row : table.rows)
    text += fmt::format("\n| {} |", joined_cells(row, " | ", escape_markdown));
  return text + '\n';
}

std::string to_latex(const Table& table) {
  std::string text = "\\begin{tabular}{";
  for (std::size_t c = 0; c < table.columns.size(); ++c) text += table.holds_quantities(c) ? 'r' : 'l';
  text +=
      fmt::format("}}\n\\toprule\n{} \\\\\n\\midrule\n", joined_cells(table.columns, " & ", escape_latex));
  for (const auto& row : table.rows) text += joined_cells(row, " & ", escape_latex) + " \\\\\n";
  constexpr std::pair<std::string_view, std::string_view> kSymbols[] = {
      {"²", "$^2$"}, {"³", "$^3$"}, {"⁴", "$^4$"}, {"±", "$\\pm$"}, {"×", "$\\times$"}};
  for (const auto& [symbol, command] : kSymbols) {
    for (std::size_t at = text.find(symbol); at != std::string::npos; at = text.find(symbol, at))
      text.replace(at, symbol.size(), command);
  }
  return text + "\\bottomrule\n\\end{tabular}\n";
}

std::map<std::string, TextSource> exports_of(const Document& document) {
  const auto as_it_is = [](const std::string& text) { return [&text](const TextSink& sink) { sink(text); }; };
  std::map<std::string, TextSource> exports = document.long_files;
  for (const auto& [name, text] : document.files) exports.emplace(name, as_it_is(text));

  std::vector<std::string> figures, tables;
  for (const auto& block : document.blocks) {
    if (const auto* figure = std::get_if<Figure>(&block))
      exports[file_stem(figure->name, figures) + ".svg"] = as_it_is(figure->svg);
    const auto* captioned = std::get_if<CaptionedTable>(&block);
    if (captioned == nullptr) continue;
    const std::string stem = file_stem(captioned->name, tables);
    exports[stem + ".csv"] = [captioned](const TextSink& sink) { sink(to_csv(captioned->table)); };
    exports[stem + ".md"] = [captioned](const TextSink& sink) { sink(to_markdown(captioned->table)); };
    exports[stem + ".tex"] = [captioned](const TextSink& sink) { sink(to_latex(captioned->table)); };
  }
  return exports;
}

std::vector<std::string> write_document(const Document& document, const std::filesystem::path& folder) {
  OutputFolder output(folder);
  output.write("report.html", to_html(document));
  return output.replace_exports(exports_of(document));
}

}  // namespace eegsweep::reports

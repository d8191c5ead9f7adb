#include <fmt/format.h>

#include "reports/document/document.hpp"

namespace eegsweep::reports {
namespace {

constexpr std::string_view kStyle = R"css(
body { font: 15px/1.5 system-ui, sans-serif; color: #1b1b1b; background: #fff; max-width: 1200px; margin: 2em auto; padding: 0 1.5em }
h1 { font-size: 1.5em; margin-bottom: .2em; overflow-wrap: anywhere }
h2 { font-size: 1.25em; margin-top: 2em; border-bottom: 1px solid #ccc }
nav a { margin-right: 1.1em; color: #0060a0; white-space: nowrap; display: inline-block }
p { max-width: 62em }
.lead { font-size: 1.1em; background: #eef5fb; margin: 0; padding: .5em 1em; border-left: 4px solid #0072b2 }
nav { margin-bottom: 1.2em }
.warning { background: #fff3d6; padding: .5em 1em; border-left: 4px solid #e69f00; font-weight: 600;
  white-space: pre-line }
figure { display: inline-block; vertical-align: top; margin: 1em 1.5em 1em 0; max-width: 100% }
figure svg { max-width: 100%; height: auto }
figcaption { width: 0; min-width: 100% }
figcaption, .caption { font-size: .9em; color: #444 }
.caption { margin: 1.5em 0 .4em }
.scroll { overflow: auto; max-height: 32em; width: fit-content; max-width: 100% }
table { border-collapse: collapse; font-size: .9em; font-variant-numeric: tabular-nums }
th, td { padding: .2em .7em; text-align: left; white-space: nowrap }
td.prose { white-space: normal; min-width: 24em }
th { white-space: normal; vertical-align: bottom; position: sticky; top: 0; background: #e9e9e9; cursor: pointer }
th[aria-sort=ascending]::after { content: " \25b2" } th[aria-sort=descending]::after { content: " \25bc" }
tbody tr { border-bottom: 1px solid #eee } .n { text-align: right }
input { font: inherit; padding: .2em .5em; margin: 0 .7em .4em 0; width: 22em; max-width: 90% }
pre { background: #f5f5f5; padding: 1em; overflow: auto } summary { cursor: pointer }
)css";

constexpr std::string_view kScript = R"js(
for (const table of document.querySelectorAll("table")) {
  const body = table.tBodies[0], rows = [...body.rows], heads = [...table.tHead.rows[0].cells];
  const words = new Intl.Collator("en", { numeric: true });
  heads.forEach((head, c) => {
    head.onclick = () => {
      const sign = head.ariaSort === "ascending" ? -1 : 1, numeric = head.className === "n";
      const keyed = rows.map(row => [row.cells[c].textContent, row]);
      keyed.sort(([a], [b]) => (a === "") - (b === "") || sign * ((numeric && parseFloat(a) - parseFloat(b)) || words.compare(a, b)));
      heads.forEach(other => other.removeAttribute("aria-sort"));
      head.ariaSort = sign > 0 ? "ascending" : "descending";
      body.replaceChildren(...keyed.map(([, row]) => row));
    };
    head.onkeydown = event => event.key === "Enter" && head.click();
  });
  const box = table.closest("section"), filter = box.querySelector("input");
  if (!filter) continue;
  const texts = rows.map(row => [...row.cells].map(cell => cell.textContent).join(" ").toLowerCase());
  filter.oninput = () => {
    const wanted = filter.value.toLowerCase().split(/\s+/);
    rows.forEach((row, k) => row.hidden = !wanted.every(word => texts[k].includes(word)));
    box.querySelector("output").value = `${rows.filter(row => !row.hidden).length} of ${rows.length} rows`;
  };
  filter.oninput();
}
)js";

struct HtmlWriter {
  std::string body, contents;
  int headings = 0;

  void operator()(const Heading& heading) {
    contents += fmt::format("<a href=\"#s{}\">{}</a>", ++headings, xml_escaped(heading.text));
    body += fmt::format("<h2 id=\"s{}\">{}</h2>\n", headings, xml_escaped(heading.text));
  }
  void operator()(const Paragraph& paragraph) {
    constexpr const char* kClasses[] = {"plain", "lead", "warning"};
    body += fmt::format("<p class=\"{}\">{}</p>\n", kClasses[static_cast<int>(paragraph.tone)],
                        xml_escaped(paragraph.text));
  }
  void operator()(const Figure& figure) {
    body += fmt::format("<figure>{}<figcaption>{}</figcaption></figure>\n", figure.svg,
                        xml_escaped(figure.caption));
  }
  void operator()(const Listing& listing) {
    body += fmt::format("<details><summary>{}</summary><pre>{}</pre></details>\n", xml_escaped(listing.title),
                        xml_escaped(listing.text));
  }
  void operator()(const CaptionedTable& captioned) {
    constexpr std::size_t kMostRows = 5000, kRowsWorthAFilter = 15;
    const Table& table = captioned.table;
    body += fmt::format("<section id=\"{}\"><p class=\"caption\">{}{}</p>", xml_escaped(captioned.name),
                        xml_escaped(captioned.caption),
                        table.rows.size() > kMostRows
                            ? fmt::format(" The first {} rows are shown; report-exports has all.", kMostRows)
                            : "");
    if (table.rows.size() >= kRowsWorthAFilter || captioned.name == "ranking")
      body +=
          "<input type=\"search\" aria-label=\"Filter\" placeholder=\"Filter by words\"><output></output>";
    body += "<div class=\"scroll\"><table><thead><tr>";
    std::vector<const char*> classes(table.columns.size());
    for (std::size_t c = 0; c < classes.size(); ++c) {
      classes[c] = table.holds_quantities(c)       ? " class=n"
                   : table.columns[c] == "finding" ? " class=prose"
                                                   : "";
      body += fmt::format("<th tabindex=0{}>{}", classes[c], xml_escaped(table.columns[c]));
    }
    body += "<tbody>";
    for (std::size_t r = 0; r < std::min(kMostRows, table.rows.size()); ++r) {
      body += "<tr>";
      for (std::size_t c = 0; c < classes.size(); ++c)
        body += fmt::format("<td{}>{}", classes[c], xml_escaped(table.rows[r][c]));
    }
    body += "</table></div></section>\n";
  }
};

}  // namespace

std::string xml_escaped(std::string_view text) {
  std::string escaped;
  for (const char letter : text) {
    if (std::string_view("<>&\"'").find(letter) != std::string_view::npos) {
      escaped += fmt::format("&#{};", static_cast<int>(letter));
    } else {
      escaped += static_cast<unsigned char>(letter) < ' ' && letter != '\n' ? ' ' : letter;
    }
  }
  return escaped;
}

std::string to_html(const Document& document) {
  HtmlWriter writer;
  for (const auto& block : document.blocks) std::visit(writer, block);
  return fmt::format(
      "<!DOCTYPE html>\n<html lang=\"en\"><meta charset=\"utf-8\"><meta name=\"viewport\" "
      "content=\"width=device-width\">\n"
      "<link rel=\"icon\" "
      "href=\"data:,\"><title>{0}</title><style>{1}</style>\n<h1>{0}</h1><nav>{2}</nav>\n{3}<script>{4}</"
      "script></html>\n",
      xml_escaped(document.title), kStyle, writer.contents, writer.body, kScript);
}

}  // namespace eegsweep::reports

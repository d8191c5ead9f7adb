#include "reports/document/svg.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "reports/document/document.hpp"

namespace eegsweep::reports {
namespace {

constexpr std::size_t kLongestText = 48;

bool starts_character(unsigned char byte) { return (byte & 0xC0) != 0x80; }

}  // namespace

std::string cut_short(const std::string& text, std::size_t most) {
  std::size_t characters = 0;
  for (std::size_t k = 0; k < text.size(); ++k) {
    if (starts_character(text[k]) && ++characters > most) return text.substr(0, k) + "…";
  }
  return text;
}

double Svg::width_of(const std::string& text) {
  double width = 0;
  for (const unsigned char byte : cut_short(text, kLongestText))
    width += !starts_character(byte) ? 0 : byte >= 'A' && (byte <= 'Z' || byte >= 0x80) ? 9.5 : 7.2;
  return width;
}

double Svg::widest_of(const std::vector<std::string>& texts) {
  double widest = 0;
  for (const std::string& text : texts) widest = std::max(widest, width_of(text));
  return widest;
}

void Svg::line(double x1, double y1, double x2, double y2, const std::string& colour, bool dashed) {
  add(fmt::format(R"(<path d="M{:.1f} {:.1f}L{:.1f} {:.1f}" stroke="{}"{}/>)", x1, y1, x2, y2, colour,
                  dashed ? R"( stroke-dasharray="5 4")" : ""));
}

void Svg::box(double x, double y, double width, double height, const std::string& colour) {
  add(fmt::format(R"(<rect x="{:.1f}" y="{:.1f}" width="{:.1f}" height="{:.1f}" fill="{}"/>)", x, y, width,
                  height, colour));
}

void Svg::text(double x, double y, const std::string& text, const char* anchor, double angle,
               const char* colour) {
  add(fmt::format(
      R"svg(<text transform="translate({:.1f} {:.1f}) rotate({})" y="4" text-anchor="{}" fill="{}">{}</text>)svg",
      x, y, angle, anchor, colour, xml_escaped(cut_short(text, kLongestText))));
}

std::string Svg::finish(double width, double height) const {
  return fmt::format(
      R"(<svg xmlns="http://www.w3.org/2000/svg" width="{0:.0f}" height="{1:.0f}" viewBox="0 0 {0:.0f} {1:.0f}" )"
      R"(font-family="Helvetica, Arial, sans-serif" font-size="12"><rect width="100%" height="100%" fill="#fff"/>{2}</svg>)",
      width, height, content_);
}

}  // namespace eegsweep::reports

#pragma once

#include <string>
#include <vector>

namespace eegsweep::reports {

/// At most that many characters, and then an ellipsis.
std::string cut_short(const std::string& text, std::size_t most);

/// A drawing in pixels, from the top left.
class Svg {
 public:
  static constexpr double kLineHeight = 19;

  /// Enough for the text in any common sans-serif font.
  static double width_of(const std::string& text);
  static double widest_of(const std::vector<std::string>& texts);

  void add(const std::string& element) { content_ += element; }
  void line(double x1, double y1, double x2, double y2, const std::string& colour, bool dashed = false);
  void box(double x, double y, double width, double height, const std::string& colour);
  /// Centred on `y`. `anchor` is "start", "middle" or "end". A long text is cut short.
  void text(double x, double y, const std::string& text, const char* anchor = "middle", double angle = 0,
            const char* colour = "#1b1b1b");
  std::string finish(double width, double height) const;

 private:
  std::string content_;
};

}  // namespace eegsweep::reports

#include "host/report/markup.hpp"

#include <fmt/format.h>

#include <boost/beast/core/detail/base64.hpp>

namespace epigrid::host {

std::string escaped(std::string_view text) {
  std::string safe;
  for (std::size_t i = 0; i < text.size(); ++i) {
    const char c = text[i];
    // U+FFFE and U+FFFF, in UTF-8.
    if (text.substr(i).starts_with("\xEF\xBF\xBE") || text.substr(i).starts_with("\xEF\xBF\xBF")) {
      safe += ' ';
      i += 2;
    } else if (std::string_view("&<>\"'").find(c) != std::string_view::npos) {
      safe += c == '&' ? "&amp;" : fmt::format("&#{};", static_cast<int>(c));
    } else {
      safe += static_cast<unsigned char>(c) < ' ' && c != '\n' ? ' ' : c;
    }
  }
  return safe;
}

std::string png_address(std::string_view bytes) {
  namespace base64 = boost::beast::detail::base64;
  std::string text(base64::encoded_size(bytes.size()), '\0');
  base64::encode(text.data(), bytes.data(), bytes.size());
  return "data:image/png;base64," + text;
}

std::string css_colour(Colour colour) { return fmt::format("#{:06x}", colour); }

}  // namespace epigrid::host

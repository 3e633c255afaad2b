// Text and bytes made safe for HTML and SVG.
#pragma once

#include <string>
#include <string_view>

#include "host/io/image/image.hpp"

namespace epigrid::host {

/// Escapes text for element content and for quoted attributes. What XML cannot hold at all becomes
/// a space.
std::string escaped(std::string_view text);

/// Returns a PNG file's bytes as a data URL.
std::string png_address(std::string_view bytes);

std::string css_colour(Colour colour);

}  // namespace epigrid::host

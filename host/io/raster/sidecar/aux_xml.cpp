#include "host/io/raster/sidecar/aux_xml.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <boost/property_tree/xml_parser.hpp>
#include <cmath>
#include <sstream>

#include "host/io/table/delimited.hpp"
#include "host/io/text/text_file.hpp"

namespace epigrid::host {
namespace {

/// GDAL makes no difference of letter case in the names of elements.
using XmlTree = boost::property_tree::iptree;

/// Boost's parser recurses once for each level, so deep nesting would overflow the stack.
void require_shallow(std::string_view xml, const Origin& origin) {
  constexpr int kMaxDepth = 100;
  int depth = 0;
  for (std::size_t at = 0; at + 1 < xml.size(); ++at) {
    const std::string_view pair = xml.substr(at, 2);
    if (pair == "</" || pair == "/>") {
      depth = std::max(depth - 1, 0);
    } else if (pair[0] == '<' && pair[1] != '!' && pair[1] != '?' && ++depth > kMaxDepth) {
      origin.fail(fmt::format("the XML is nested more than {} deep", kMaxDepth));
    }
  }
}

XmlTree parse_xml(const std::string& xml, const Origin& origin) try {
  namespace parser = boost::property_tree::xml_parser;
  require_shallow(xml, origin);
  std::istringstream stream(xml);
  XmlTree tree;
  parser::read_xml(stream, tree, parser::no_comments | parser::trim_whitespace);
  return tree;
} catch (const boost::property_tree::xml_parser_error& error) {
  origin.fail(
      fmt::format("the XML is damaged or cut short: {} in line {}", error.message(), error.line()));
}

/// Returns the text of a child element or attribute, or "" if there is none.
std::string text_at(const XmlTree& element, const char* path) {
  const auto child = element.get_child_optional(path);
  return child ? child->data() : "";
}

std::optional<double> number_at(const XmlTree& band, const char* key, const Origin& origin) {
  const std::string text = text_at(band, key);
  if (text.empty()) return std::nullopt;
  const std::optional<double> number = read_number(text, ' ');
  if (!number) origin.fail(fmt::format(R"(its {} is "{:.40}", which is not a number)", key, text));
  return number;
}

std::optional<double> no_data_of(const XmlTree& band, const Origin& origin) {
  const std::string text = to_lower(text_at(band, "NoDataValue"));
  if (text == "nan" || text == "-nan") return NAN;
  if (text == "inf" || text == "-inf") return text == "inf" ? HUGE_VAL : -HUGE_VAL;
  // The largest double, rounded to GDAL's 15 digits, is beyond the range of a double.
  if (text.ends_with("1.79769313486232e+308"))
    return std::copysign(std::numeric_limits<double>::max(), text[0] == '-' ? -1 : 1);
  return number_at(band, "NoDataValue", origin);
}

Georeference parse_geotransform(const std::string& text, const Origin& origin) {
  std::vector<double> terms;
  for (const std::string& field : Fields(text, ',').take(7))
    terms.push_back(parse_number(field).value_or(NAN));
  Georeference georeference =
      terms.size() == 6
          ? Georeference{{terms[0], terms[3]}, {terms[1], terms[4]}, {terms[2], terms[5]}}
          : Georeference();
  if (!georeference.is_valid()) {
    origin.fail(fmt::format(
        R"(its GeoTransform is "{:.80}", and not six numbers that give a pixel a size)", text));
  }
  return georeference;
}

}  // namespace

AuxXml parse_aux_xml(std::string_view bytes, const std::string& name) {
  const Origin origin{name, ""};
  Diagnostics of_encoding;  // Only labels, which are not read, can have other letters than ASCII's.
  const XmlTree document = parse_xml(decode_text(bytes, name, of_encoding), origin);
  const auto root = document.get_child_optional("PAMDataset");
  if (!root) origin.fail("the file has no PAMDataset element, so it is not one of GDAL's");
  AuxXml aux{name};
  aux.system = text_at(*root, "SRS");
  if (const std::string text = text_at(*root, "GeoTransform"); !text.empty())
    aux.georeference = parse_geotransform(text, origin);
  for (const auto& [tag, element] : *root) {
    if (to_lower(tag) != "pamrasterband") continue;
    const AuxXml::Band band{no_data_of(element, origin),
                            number_at(element, "Scale", origin).value_or(1),
                            number_at(element, "Offset", origin).value_or(0)};
    if (!band.no_data && !band.is_scaled()) continue;
    const double number = parse_number(text_at(element, "<xmlattr>.band")).value_or(0);
    if (number < 1 || number > 0x1p31 || number != std::floor(number))
      origin.fail(R"(a PAMRasterBand lacks its number, as in band="1")");
    aux.bands[static_cast<std::size_t>(number) - 1] = band;
  }
  return aux;
}

std::string gdal_metadata_item(const std::string& xml, std::string_view item,
                               const std::string& name) {
  const XmlTree document = parse_xml(xml, {name, ""});
  const auto root = document.get_child_optional("GDALMetadata");
  if (!root) return "";
  for (const auto& entry : *root) {
    if (text_at(entry.second, "<xmlattr>.name") == item) return entry.second.data();
  }
  return "";
}

}  // namespace epigrid::host

#include <fmt/format.h>

#include <algorithm>

#include "host/report/markup.hpp"
#include "host/report/report.hpp"

namespace epigrid::host {

void add_readings(Report& report, const Scenario& scenario) {
  if (!scenario.readings.empty()) report.heading("How the files were read");
  // Not by their paths, which differ when a folder is moved or merged.
  for (const FileReading& reading : scenario.readings) {
    report.table({reading.key, reading.facts, 2, false});
    if (reading.picture.width == 0) continue;
    report.markup(fmt::format(
        R"(<figure class="reading"><img alt="{}" style="aspect-ratio: {:.4f}" src="{}"><figcaption>{}</figcaption></figure>)"
        "\n",
        escaped(reading.key),
        std::clamp(1.0 * reading.picture.width / reading.picture.height, 0.5, 12.0),
        png_address(encode_png(reading.picture)), escaped(reading.caption)));
  }
}

}  // namespace epigrid::host

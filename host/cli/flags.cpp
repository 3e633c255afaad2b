#include "host/cli/flags.hpp"

#include <fmt/format.h>

namespace epigrid::cli {

void add_scenario_flags(CLI::App& command, Flags& flags) {
  command.add_option("file", flags.file, "The scenario, in TOML, or - for standard input")
      ->required()
      ->type_name("FILE");
  command
      .add_option("--set", flags.assignments,
                  "Change a key, as in parameters.beta=2 or policy.smart.doses=100")
      ->type_name("KEY=VALUE")
      ->allow_extra_args(false);
}

void add_hardware_flags(CLI::App& command, Flags& flags) {
  command.add_option("--threads", flags.run.options.hardware.threads, "CPU threads (default: all)")
      ->check(CLI::Range(1, kMostThreads).description(""))
      ->type_name("N");
  command
      .add_option("--devices", flags.run.options.hardware.devices,
                  "The GPUs to use, as in 0,1 or all (default: as many as shorten the work)")
      ->type_name("LIST");
}

void add_ensemble_flags(CLI::App& command, Flags& flags, bool with_replicates) {
  for (const std::string key : {"seed", "replicates"}) {
    if (key == "replicates" && !with_replicates) continue;
    const auto record = [&flags, key](const std::string& value) {
      flags.shorthands.push_back(
          {fmt::format("run.{}={}", key, value), fmt::format("--{} {}", key, value)});
    };
    command.add_option_function<std::string>("--" + key, record, "Replace run." + key)
        ->type_name("N");
  }
  command
      .add_option("--backend", flags.run.options.hardware.backend,
                  "auto (the default), cpu, cuda or reference")
      ->type_name("NAME");
  add_hardware_flags(command, flags);
  command
      .add_option("--simd", flags.run.options.hardware.simd,
                  "Restrict the CPU to an instruction set, such as avx2")
      ->type_name("NAME");
}

}  // namespace epigrid::cli

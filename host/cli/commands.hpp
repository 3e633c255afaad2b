// The commands, apart from how their flags are parsed. Each throws InputError on bad input.
#pragma once

#include <ostream>
#include <string>
#include <vector>

#include "host/results/trajectory.hpp"
#include "host/studies/run_in_folder.hpp"

namespace epigrid::host {

struct Console {
  std::ostream& results;
  std::ostream& messages;
  bool messages_on_terminal = false;

  void warn(const std::vector<std::string>& warnings) const {
    for (const std::string& warning : warnings) messages << "warning: " << warning << '\n';
  }
};

struct ScenarioArguments {
  std::string file;
  std::vector<Override> overrides;
};

struct RunArguments {
  FolderOptions folder;
  std::vector<std::string> vary;  ///< Empty for `run`.
  std::string shard;
  double checkpoint_seconds = 60;
  bool quiet = false;
};

struct FindingsArguments {
  bool json = false;
  std::string figures;  ///< A folder for them, if they are wanted.
  bool force = false;
};

/// Also for `sweep`.
void run_command(const ScenarioArguments& source, const BackendChoice& choice,
                 const RunArguments& arguments, const Console& console);
void merge_command(const std::vector<std::string>& shards, const RunArguments& arguments,
                   const Console& console);
void report_command(const std::string& folder, const Console& console);
void check_command(const ScenarioArguments& source, const BackendChoice& choice,
                   const Console& console);
void ode_command(const ScenarioArguments& source, const OdeArguments& arguments,
                 const Console& console);
/// If the model has no R0, it prints the other findings before it throws.
void analyze_command(const ScenarioArguments& source, const FindingsArguments& arguments,
                     const Console& console);
void age_command(const ScenarioArguments& source, const FindingsArguments& arguments,
                 const Console& console);
/// Lists the examples if `name` is empty.
void example_command(const std::string& name, const Console& console);
void devices_command(const Console& console);
/// Throws std::runtime_error if a back end differs from the reference.
void verify_command(const BackendChoice& choice, bool with_speeds, const Console& console);

/// Runs a whole command line, without the program's name, and returns the exit status.
int run_program(std::vector<std::string> arguments, const Console& console);

}  // namespace epigrid::host

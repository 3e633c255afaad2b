// The commands that print their progress, apart from the parsing of their flags.
#pragma once

#include "host/cli/console.hpp"
#include "include/epigrid/commands.hpp"

namespace epigrid::cli {

/// Runs a study in a folder, and prints its progress and summary. Throws Interrupted after a signal
/// or at the time limit.
void run_command(const std::function<WorkDone(const FolderRun&)>& study, FolderRun run, bool quiet,
                 const Console& console);
void merge_command(const std::vector<std::string>& shards, const RunOptions& options, bool quiet,
                   const Console& console);

/// Runs a whole command line, without the program's name, and returns the exit status.
int run_program(std::vector<std::string> arguments, Console console);

}  // namespace epigrid::cli

// The command line: flags in, exit status out.
#include <fmt/format.h>

#include <algorithm>

#include "host/base/input_error.hpp"
#include "host/cli/flags.hpp"
#include "host/cli/manual.hpp"

namespace epigrid::cli {
namespace {

using host::suggest;

/// Returns the message for a parse error. CLI11 reports a misspelt name as something missing or
/// extra, and does not say what was meant.
std::string explain(const CLI::App& app, const CLI::ParseError& error) {
  const std::vector<CLI::App*> chosen = app.get_subcommands();
  const CLI::App& command = chosen.empty() ? app : *chosen.front();
  const std::vector<std::string> extra = command.remaining();
  std::vector<std::string> names;
  if (!extra.empty() && extra.front().starts_with('-')) {
    for (const CLI::Option* option : command.get_options()) {
      if (option->nonpositional()) names.push_back(option->get_name());
    }
    const std::string flag = extra.front().substr(0, extra.front().find('='));
    return fmt::format("unknown flag {}{}", flag, suggest(flag, names));
  }
  if (!chosen.empty())
    return fmt::format("{}; see `epigrid {} --help`", error.what(), command.get_name());
  for (const CLI::App* known : app.get_subcommands({})) names.push_back(known->get_name());
  if (extra.empty()) return "name a command\n\n" + app.help();
  return fmt::format("unknown command \"{}\"{}", extra.front(), suggest(extra.front(), names));
}

}  // namespace

int run_program(std::vector<std::string> arguments, Console console) {
  CLI::App app("Epidemics on a lattice: ensembles and vaccination policies from one scenario file",
               "epigrid");
  app.set_version_flag("--version", fmt::format("epigrid {} ({})", version(), build_description()));
  app.require_subcommand(1);
  Flags flags;
  define_ensemble_commands(app, flags, console);
  define_theory_commands(app, flags, console);
  define_info_commands(app, flags, console);
  for (CLI::App* command : app.get_subcommands({})) {
    // The flag takes effect at once, so that it covers a mistake in a later flag.
    command
        ->add_flag("--json-messages", console.messages_as_json,
                   "Print progress, warnings and errors as lines of JSON, for other programs")
        ->trigger_on_parse();
  }
  const auto print = [&](std::string (*generate)(const CLI::App&)) {
    return [&, generate] {
      console.results << generate(app);
      throw CLI::Success();
    };
  };
  app.add_flag_callback("--man-page", print(manual_page), "Print the man page");
  app.add_flag_callback("--bash-completion", print(bash_completion), "Print completion for Bash");
  const auto fail = [&](int status, std::string_view code, std::string_view message) {
    console.report_error(code, message);
    return status;
  };
  try {
    std::reverse(arguments.begin(), arguments.end());  // CLI11 takes them from the back.
    app.parse(arguments);
  } catch (const CLI::Success& request) {
    app.exit(request, console.results, console.messages);
  } catch (const CLI::ParseError& error) {
    return fail(kBadInput, "bad_input", explain(app, error));
  } catch (const InputError& error) {
    return fail(kBadInput, "bad_input", error.what());
  } catch (const OutOfTime& stop) {
    return fail(flags.status_if_stopped, "out_of_time", stop.what());
  } catch (const Interrupted& stop) {
    return fail(flags.status_if_stopped, "interrupted", stop.what());
  } catch (const OtherRankFailed&) {
    return 0;  // Any other status would have mpirun kill that rank before it has spoken.
  } catch (const std::bad_alloc&) {
    return fail(kFailure, "out_of_memory", "out of memory");
  } catch (const std::exception& error) {
    return fail(kFailure, "failure", error.what());
  }
  return console.results.flush() ? 0 : fail(kFailure, "failure", "cannot write to standard output");
}

}  // namespace epigrid::cli

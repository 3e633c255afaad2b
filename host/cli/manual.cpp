#include "host/cli/manual.hpp"

#include <fmt/format.h>

#include <CLI/CLI.hpp>

#include "include/epigrid/epigrid.hpp"

namespace epigrid::cli {
namespace {

std::string roff(const std::string& text) {
  std::string safe = "\\&";  // Keeps a leading dot from being a request.
  for (const char c : text)
    safe += c == '-' || c == '\\' ? std::string{'\\', c == '-' ? c : 'e'} : std::string{c};
  return safe;
}

}  // namespace

std::string manual_page(const CLI::App& app) {
  std::string page = fmt::format(
      ".TH EPIGRID 1 \"\" \"epigrid {}\"\n.SH NAME\nepigrid \\- {}\n.SH SYNOPSIS\n.B epigrid\n.I "
      "COMMAND\n[\\fIARGUMENTS\\fR]\n.SH COMMANDS\n",
      version(), roff(app.get_description()));
  for (const CLI::App* command : app.get_subcommands({})) {
    page += fmt::format(".SS {}\n{}.\n", command->get_name(), roff(command->get_description()));
    for (const CLI::Option* option : command->get_options()) {
      if (option == command->get_help_ptr()) continue;
      const std::string type = option->get_expected_max() > 0 ? option->get_type_name() : "";
      page += fmt::format(".TP\n\\fB{}\\fR \\fI{}\\fR\n{}{}.\n",
                          roff(option->nonpositional() ? option->get_name(false, true) : ""),
                          roff(type), roff(option->get_description()),
                          option->get_required() ? " (required)" : "");
    }
  }
  return page +
         ".SH EXIT STATUS\n0 on success, 2 for bad input, and 1 for any other failure.\n"
         ".SH SEE ALSO\nThe manual in share/doc/epigrid, under the prefix that epigrid is "
         "installed in.\n";
}

std::string bash_completion(const CLI::App& app) {
  std::string commands;
  std::string cases;
  for (const CLI::App* command : app.get_subcommands({})) {
    std::string flags;
    for (const CLI::Option* option : command->get_options()) {
      for (const std::string& name : option->get_lnames()) flags += " --" + name;
    }
    commands += " " + command->get_name();
    cases += fmt::format("      {}) words='{}' ;;\n", command->get_name(), flags);
  }
  std::string examples;
  for (const std::string& name : Scenario::example_names()) examples += " " + name;
  return fmt::format(
      R"(# Completion of epigrid for Bash. Where it has no word to offer, Bash completes file names.
_epigrid() {{
  local word=${{COMP_WORDS[COMP_CWORD]}} words=''
  if ((COMP_CWORD == 1)); then
    words='--help --version{}'
  elif [[ $word == -* ]]; then
    case ${{COMP_WORDS[1]}} in
{}    esac
  elif [[ ${{COMP_WORDS[COMP_CWORD - 1]}} == --backend ]]; then
    words='auto cpu cuda reference'
  elif [[ ${{COMP_WORDS[1]}} == example ]]; then
    words='{}'
  fi
  mapfile -t COMPREPLY < <(compgen -W "$words" -- "$word")
}}
complete -o default -F _epigrid epigrid
)",
      commands, cases, examples);
}

}  // namespace epigrid::cli

// Reports the command line from its definitions. Help texts are left out, since they may be reworded.

export function reportCommands(program) {
  return `${describe(program, "").join("\n\n")}\n`;
}

function describe(command, parent) {
  const name = `${parent}${[command.name(), ...command.aliases()].join("|")}`;
  const args = command.registeredArguments.map((arg) => {
    const word = arg.name() + (arg.variadic ? "..." : "");
    return (arg.required ? `<${word}>` : `[${word}]`) + notes(arg);
  });
  const flags = command.options.map((option) => `  ${option.flags}${notes(option)}`).sort();
  const children = command.commands.toSorted((a, b) => (a.name() < b.name() ? -1 : 1));
  return [
    [[name, ...args].join(" "), ...flags].join("\n"),
    ...children.flatMap((child) => describe(child, `${name} `)),
  ];
}

function notes({ mandatory, defaultValue, description, argChoices, envVar, conflictsWith }) {
  // A default that is applied after parsing shows only in the help text.
  const fallback = JSON.stringify(defaultValue) ?? /\(default: (.*)\)$/.exec(description)?.[1];
  const all = [
    mandatory && "required",
    argChoices && `one of ${argChoices.join(", ")}`,
    fallback && `default ${fallback}`,
    envVar && `or $${envVar}`,
    conflictsWith?.length > 0 && `not with ${conflictsWith.join(", ")}`,
  ].filter(Boolean);
  return all.length > 0 ? `  (${all.join("; ")})` : "";
}

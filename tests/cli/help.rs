//! Help and completions.

use crate::support::Folder;

#[test]
fn every_command_has_examples_and_completions() {
    let folder = Folder::new();
    let help = folder.run("--help").exits(0).stdout;
    let list = help.lines().skip_while(|line| *line != "Commands:").skip(1);
    let entries = list
        .take_while(|line| !line.is_empty())
        .filter(|line| !line.starts_with("   "));
    let commands: Vec<&str> = entries
        .filter_map(|line| line.split_whitespace().next())
        .collect();
    assert!(commands.contains(&"scan"), "{help}");

    let completions = folder.run("completions bash").exits(0).stdout;
    for command in commands.into_iter().filter(|command| *command != "help") {
        let help = folder.run(&format!("{command} --help")).exits(0).stdout;
        assert!(help.contains(&format!("\n  fwm {command} ")), "{help}");
        assert!(
            completions.contains(&format!("fwm,{command})")),
            "{command}"
        );
    }
}

//! `spgm predict`: a fitted model applied to rows, one at a time.

mod predictor;
mod printer;

use std::ops::ControlFlow;
use std::path::PathBuf;
use std::process::ExitCode;

use anyhow::Result;
use spgm_problems::libsvm::{self, IndexBase};
use spgm_problems::table::{Encoded, Encoder, Input, Role, Schema};

use self::predictor::Predictor;
use self::printer::Printer;
use crate::advice::advise;
use crate::output::{check_paths, note};
use crate::source::{self, STDIN, TableArgs, is_stdin};
use crate::usage::{exit_code, require};

#[derive(Debug, clap::Args)]
pub struct Args {
    /// The JSON that `fit --output` or `--json` wrote
    model: PathBuf,
    /// A table or a LIBSVM file, plain or compressed, with or without labels; `-` is standard input
    file: PathBuf,
    /// Print a CSV table of the probability of each class
    #[arg(long)]
    probabilities: bool,
    /// Write to this file, whole or not at all; in a .csv or .tsv file, classes are quoted as text
    #[arg(long, value_name = "FILE", default_value = "-", hide_default_value = true)]
    output: PathBuf,
    /// Whether a LIBSVM file counts columns from 0 or from 1 [default: as the training file did]
    #[arg(long, value_name = "0|1", value_parser = source::index_base)]
    index_base: Option<IndexBase>,
    #[command(flatten)]
    table: TableArgs,
}

pub fn run(args: &Args) -> ExitCode {
    let Err(error) = predict(args) else { return ExitCode::SUCCESS };
    note(format_args!("error: {error:#}"));
    exit_code(&error)
}

fn predict(args: &Args) -> Result<()> {
    require!(
        !(is_stdin(&args.model) && is_stdin(&args.file)),
        "only one of the model and the rows can be {STDIN}"
    );
    check_paths([&args.model, &args.file], [&args.output])?;
    let predictor = Predictor::load(&args.model)?;
    let mut printer = Printer::new(&predictor, args.probabilities, &args.output)?;
    let input = source::open(&args.file)?;
    let read = if args.table.is_table(&input, predictor.schema.is_some()) {
        from_table(args, &predictor, input, &mut printer)
    } else {
        from_libsvm(args, &predictor, input, &mut printer)
    };
    read.and_then(|()| printer.finish(&source::name_of(&args.file)))
}

fn from_table(args: &Args, predictor: &Predictor, input: Input<'_>, printer: &mut Printer<'_>) -> Result<()> {
    require!(args.index_base.is_none(), "--index-base is for LIBSVM files, and {} is a table", input.name());
    let schema = predictor.schema.clone().unwrap_or_else(|| Schema::of_features(predictor.columns));
    let schema = schema.without(Role::Label).without(Role::Weight);
    let table = args.table.open_like(input, &schema, predictor.style)?;
    let mut ignored = args.table.ignored(&table)?;
    ignored.extend(args.table.label.as_deref().map(|label| table.column(label)).transpose()?);
    let mut rows = table.rows(&schema, &ignored).map_err(advise)?;
    let mut encoder =
        predictor.encoding.as_ref().map_or_else(|| Encoder::of_numbers(predictor.columns), Encoder::new);
    let mut unpredicted = 0_u64;
    while let Some(row) = encoder.next(&mut rows).map_err(advise)? {
        let flow = if let Encoded::Entries(entries) = row {
            printer.print(entries.iter().copied())
        } else {
            unpredicted += 1;
            printer.print_missing()
        };
        if flow.is_break() {
            break;
        }
    }
    rows.notes().iter().for_each(|text| note(format_args!("note: {text}")));
    if unpredicted > 0 {
        let (name, gaps) = (source::name_of(&args.file), encoder.gaps(&rows).join(", and "));
        note(format_args!("note: {name}: NA is written for {unpredicted} of the rows, for {gaps}"));
    }
    Ok(())
}

fn from_libsvm(
    args: &Args,
    predictor: &Predictor,
    input: Input<'_>,
    printer: &mut Printer<'_>,
) -> Result<()> {
    let (name, columns) = (input.name().to_owned(), predictor.columns);
    require!(!args.table.is_given(), "{name} is a LIBSVM file, so the options for tables do not apply");
    if predictor.schema.is_some() {
        note(format_args!("note: {name}: the model is of a table, whose features are matched by position"));
    }
    let (base, mut widest) = (args.index_base.unwrap_or(predictor.index_base), 0);
    libsvm::for_each_row(&name, input, (base, args.index_base.is_none()), |pairs| -> ControlFlow<()> {
        widest = pairs.last().map_or(widest, |&(column, _)| widest.max(column + 1));
        printer.print(pairs.iter().copied().take_while(|&(column, _)| column < columns))
    })?;
    if widest > columns {
        note(format_args!(
            "warning: {name} has {widest} columns; those past the model's {columns} are ignored"
        ));
    }
    Ok(())
}

// Splits a script as the mysql client does.
import { clientCommandError, databaseSwitchError } from '../script/client-commands.js';
import type { LexerRules } from '../script/lexer.js';
import { Splitter } from '../script/splitter.js';

export const RULES: LexerRules = {
  // "5--2" is arithmetic: a comment needs a space after its dashes.
  lineComment: /(?:#|--(?=\s|$))[^\n]*/y,
  // The server runs what stands in a versioned comment, which opens with "/*!" or "/*M!", so that is no comment here.
  blockComment: /\/\*(?!M?!)/y,
  quote: /['"`]/y,
  escapes: (opening) => opening !== '`',
};
const NO_BACKSLASH_ESCAPES_RULES: LexerRules = { ...RULES, escapes: () => false };

/** Between statements, the client takes two dashes for a comment even with no space after them. */
const CLIENT_COMMENT = /--[^\n]*/y;
/** The first line of a MariaDB dump, which tells the client to refuse commands that reach its machine. */
const SANDBOX_MARK = /\/\*M?!999999\\- .*?\*\//y;
const DELIMITER_COMMAND = /delimiter(?=\s|$)[^\n]*/iy;
const DELIMITER_ARGUMENT = /^\S+[ \t]+(?:['"`](.+?)['"`]|(\S+))/;
const USE_COMMAND = /use(?=[\s`])[^\n;]*/iy;
const OTHER_COMMAND =
  /(?:source|system|connect|charset|tee|notee|pager|nopager|prompt|warnings|nowarning|status|rehash|edit|ego|go|exit|quit|help|print|clear)(?=[\s;]|$)/iy;
/** `\g` and `\G` send the statement, as the delimiter does. */
const SEND_COMMAND = /\\[gG]/y;
/** Any other short command. `\N` is SQL, and means NULL. */
const SHORT_COMMAND = /\\[^N]/y;
/** What opens or closes a versioned comment. */
const VERSIONED_COMMENT_MARK = /\/\*M?!\d*|\*\/(?!\*)/y;

/** Statements that have no body, so that a semicolon ends them whatever the delimiter is. */
const HAS_NO_BODY =
  /^(drop|set|insert|replace|update|delete|select|call|do|grant|revoke|truncate|rename|commit|rollback|start|(un)?lock|(create|alter)( or replace)?( temporary| unique)? (table|view|index))\b/;
/** An assignment to the setting, and not to a user variable such as `@sql_mode` or `@old_sql_mode`. */
const ASSIGNS_SQL_MODE = /(?<![@\w])(@@)?sql_mode\s*=/i;

export class MysqlSplitter extends Splitter {
  private delimiter = ';';

  protected onToken(): void {
    const { lexer } = this;
    if (this.isBetweenStatements && this.consumeClientLine()) return;
    if (this.consumeTerminator()) this.onTerminator();
    else if (lexer.consume(SHORT_COMMAND)) this.refuseShortCommand();
    else if (lexer.consume(VERSIONED_COMMENT_MARK)) this.addTokenOutsideHead();
    else this.addTokenUpToDelimiter();
  }

  /** Deals with what only the client reads, and only between statements. False if the token starts a statement. */
  private consumeClientLine(): boolean {
    const { lexer } = this;
    if (lexer.consume(CLIENT_COMMENT) || lexer.consume(SANDBOX_MARK)) return true;
    if (lexer.consume(DELIMITER_COMMAND)) {
      this.delimiter = this.readDelimiter();
      return true;
    }
    if (lexer.consume(OTHER_COMMAND)) throw clientCommandError(lexer, lexer.token, 'mysql');
    if (lexer.consume(USE_COMMAND)) {
      // USE needs no terminator. The script runner lets it pass if it names the database that is in use.
      this.addToken();
      this.endStatement();
      return true;
    }
    return false;
  }

  private readDelimiter(): string {
    const [, quoted, bare] = DELIMITER_ARGUMENT.exec(this.lexer.token) ?? [];
    const delimiter = quoted ?? bare;
    if (!delimiter) throw this.lexer.error('DELIMITER must be followed by the new delimiter.');
    return delimiter;
  }

  private consumeTerminator(): boolean {
    const { lexer, delimiter } = this;
    if (lexer.type !== 'quoted' && lexer.text.startsWith(delimiter, lexer.start)) {
      lexer.end = lexer.start + delimiter.length;
      return true;
    }
    if (lexer.token === ';') return this.isBetweenStatements || HAS_NO_BODY.test(this.head);
    return lexer.consume(SEND_COMMAND);
  }

  private onTerminator(): void {
    const statement = this.endStatement();
    if (statement?.head.startsWith('set ') && ASSIGNS_SQL_MODE.test(statement.sql)) {
      this.lexer.rules = /no_backslash_escapes/i.test(statement.sql) ? NO_BACKSLASH_ESCAPES_RULES : RULES;
    }
  }

  /** A word may run into the delimiter, as in `END$$`. */
  private addTokenUpToDelimiter(): void {
    const { lexer } = this;
    const delimiterOffset = lexer.type === 'word' ? lexer.token.indexOf(this.delimiter) : -1;
    if (delimiterOffset > 0) lexer.end = lexer.start + delimiterOffset;
    this.addToken();
  }

  private refuseShortCommand(): never {
    const { lexer } = this;
    // These are short for "use" and "connect".
    if (lexer.token === '\\u' || lexer.token === '\\r') throw databaseSwitchError(lexer, lexer.token);
    throw clientCommandError(lexer, lexer.token, 'mysql');
  }
}

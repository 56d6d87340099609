// Reads enough of a JavaScript module's text to tell, before it runs, whether Node can run it. A full parser would
// take longer to load than the rest of the command takes to run.

export interface ImportRequest {
  specifier: string;
  /** `static` is an `import` or `export … from` statement, and `dynamic` is a call of `import()`. */
  kind: 'static' | 'dynamic' | 'require';
}

export interface ModuleScan {
  /** The imports whose specifier is a plain string. */
  requests: ImportRequest[];
  hasEsmSyntax: boolean;
  /** Whether it uses a name that Node doesn't give to an ES module, such as `__dirname` or `require`. */
  needsCommonJsNames: boolean;
}

const COMMENT = /\/\/.*|\/\*[^]*?\*\//;
const STRING = /'[^'\\\n]*(?:\\[^][^'\\\n]*)*'|"[^"\\\n]*(?:\\[^][^"\\\n]*)*"/;
/** A slash starts a regular expression only where a value is expected. Elsewhere it divides. */
const REGULAR_EXPRESSION = /\/(?<=(?:[(,=:[!&|?{;>]|\breturn)\s*\/)(?:[^/\\[\n]|\\.|\[(?:[^\]\\\n]|\\.)*\])+\//;
const TOKEN = new RegExp(`${COMMENT.source}|${STRING.source}|${REGULAR_EXPRESSION.source}|[\`{}]`, 'g');
/** A template's text, up to its closing backtick or its next `${`. */
const TEMPLATE_TEXT = /(?:[^`\\$]+|\\[^]?|\$(?!\{))*(?:`|\$\{|$)/y;

/** Code without comments or regular expressions, in which each string is replaced by its index, as `"0"`. */
interface BareCode {
  code: string;
  strings: string[];
}

function separateStrings(source: string): BareCode {
  const strings: string[] = [];
  const openBraces: ('block' | 'template')[] = [];
  let code = '';
  let position = 0;

  const addString = (text: string): void => {
    code += `"${strings.length}"`;
    strings.push(text);
  };
  const readTemplateText = (): void => {
    TEMPLATE_TEXT.lastIndex = position;
    const [text] = TEMPLATE_TEXT.exec(source) as RegExpExecArray;
    position += text.length;
    if (text.endsWith('${')) {
      openBraces.push('template');
      code += ' + ';
    } else {
      addString(text.slice(0, -1));
    }
  };

  for (;;) {
    TOKEN.lastIndex = position;
    const match = TOKEN.exec(source);
    if (!match) return { code: code + source.slice(position), strings };
    const [token] = match;
    code += source.slice(position, match.index);
    position = match.index + token.length;

    if (token === '{') openBraces.push('block');
    const closed = token === '}' ? openBraces.pop() : undefined;
    if (token === '`' || closed === 'template') readTemplateText();
    else if (token === '{' || token === '}') code += token;
    else if (token.startsWith('/')) code += ' ';
    else addString(token.slice(1, -1));
  }
}

/** What must come before a name for it to be neither a property nor the end of a longer name. A spread may. */
const NAME_START = String.raw`(?<![\w$#]|(?<!\.\.)\.\s*)`;

const startingAName = (pattern: RegExp, flags?: string): RegExp => new RegExp(NAME_START + pattern.source, flags);

const REQUEST = startingAName(
  /(?:(?:from|import)\s*"(?<listed>\d+)"|(?<callee>import|require)\s*\(\s*"(?<passed>\d+)"\s*[,)])/,
  'g',
);
const ESM_SYNTAX = startingAName(/(?:import(?:\s+[\w$]|\s*[{*"]|\.meta\b)|export(?:\s+[a-z]|\s*[{*]))/);
/** The compiler provides this, and Node doesn't. */
const IMPORT_META_ENV = /\bimport\.meta\.env[.[]/;

/** For each of CommonJS's names: how a module uses it, and how one shows that it has its own or can do without. */
const COMMONJS_NAMES = [
  // `require(…) {` defines a method.
  { name: 'require', use: /require\s*(?:\.|\((?![^()]*\)\s*\{))/ },
  { name: 'module', use: /module\s*(?:\.\s*(?:exports|require|parent|filename|path|id)\b|\[)/ },
  { name: 'exports', use: /exports\s*[.[,]/ },
  { name: '__dirname', use: /__dirname\b(?!\s*:)/ },
  { name: '__filename', use: /__filename\b(?!\s*:)/ },
].map(({ name, use }) => {
  const declaredOrTested = String.raw`\b(?:const|let|var|function|import|as|typeof)\s+${name}\b`;
  const destructured = String.raw`\b(?:const|let|var|import)\s*[{[][^}\]]*\b${name}\b`;
  const parameter = String.raw`\b${name}\s*=>|[(,]\s*${name}\s*(?:,[\w\s,]*)?\)\s*(?:=>|\{)`;
  const assigned = String.raw`(?:,|\bglobal(?:This)?\.)\s*${name}\s*(?:\?\?|\|\|)?=(?!=)`;
  const provision = [declaredOrTested, destructured, parameter, assigned].join('|');
  return { name, use: startingAName(use), provision: new RegExp(provision) };
});

function requestsIn({ code, strings }: BareCode): ImportRequest[] {
  return [...code.matchAll(REQUEST)].map((match) => {
    const { listed, callee, passed } = match.groups as Partial<Record<string, string>>;
    const specifier = strings[Number(listed ?? passed)] as string;
    if (callee === undefined) return { specifier, kind: 'static' };
    return { specifier, kind: callee === 'import' ? 'dynamic' : 'require' };
  });
}

/** Where the text leaves a doubt, the answer is the one that lets Node run the module. */
export function scanModule(source: string): ModuleScan {
  const bare = separateStrings(source);
  const { code } = bare;
  const usesCommonJs = COMMONJS_NAMES.some(
    ({ name, use, provision }) => code.includes(name) && use.test(code) && !provision.test(code),
  );
  return {
    requests: requestsIn(bare),
    hasEsmSyntax: ESM_SYNTAX.test(code),
    needsCommonJsNames: usesCommonJs || IMPORT_META_ENV.test(code),
  };
}

// The public TypeScript API, a line for each declaration and member, from what `deno doc` knows.

/** The fields that we read of any node in its JSON. */
interface Node {
  readonly kind?: string;
  readonly name?: string;
  readonly accessibility?: string;
  readonly computed?: boolean;
  readonly optional?: boolean;
  readonly isStatic?: boolean;
  readonly isAbstract?: boolean;
  readonly extends?: string | Node[];
  readonly jsDoc?: { readonly tags?: Node[] };
  readonly def?: Node;
  readonly functionDef?: Node;
  readonly hasBody?: boolean;
  readonly params?: Node[];
  readonly typeParams?: Node[];
  readonly constraint?: Node;
  readonly default?: Node;
  readonly returnType?: Node;
  readonly tsType?: Node;
  readonly left?: Node;
  readonly constructors?: Node[];
  readonly methods?: Node[];
  readonly properties?: Node[];
  readonly callSignatures?: Node[];
  readonly indexSignatures?: Node[];
  readonly value?: Node & Record<string, Node> & Node[];
}

type Modules = Record<string, { symbols: { name: string; declarations: Node[] }[] }>;

export function typescriptApi(json: string): string[] {
  return Object.entries(JSON.parse(json).nodes as Modules).flatMap(([url, { symbols }]) =>
    symbols.flatMap(({ name, declarations }) =>
      visible(declarations).flatMap((one) => linesOf(name, one))
    )
      .map((line) => `${url.split("/").at(-1)} ${line}`)
  );
}

function linesOf(name: string, { kind, def = {} }: Node): string[] {
  if (kind === "function") return [name + signature(def)];
  if (kind === "variable") {
    const fields = def.tsType?.kind === "typeLiteral" && members(def.tsType.value!);
    return fields ? fields.map((field) => `${name}.${field}`) : [`${name}: ${type(def.tsType)}`];
  }
  if (kind === "typeAlias") return [`type ${name}${generics(def)} = ${type(def.tsType)}`];
  const bases = typeof def.extends === "string" ? [def.extends] : def.extends?.map(type) ?? [];
  const statics = {
    methods: def.methods?.filter(isStatic),
    properties: def.properties?.filter(isStatic),
  };
  const fields = (def.constructors ?? []).flatMap(({ params = [] }) => params)
    .filter((parameter) => "readonly" in parameter).map((field) => ({
      ...field,
      ...field.left,
      kind: "field",
    }));
  const own = {
    ...def,
    methods: def.methods?.filter((member) => !isStatic(member)),
    properties: [...def.properties?.filter((member) => !isStatic(member)) ?? [], ...fields],
  };
  return [
    `${kind} ${name}${generics(def)}`,
    ...bases.map((base) => `${kind} ${name} extends ${base}`),
    ...visible(def.constructors).map((one) => `new ${name}${signature(one)}`)
      .filter((line) => !/\((INTERNAL|Template),/.test(line)),
    ...members(statics).map((member) => `${name}.${member}`),
    ...members(own).map((member) => `${name}#${member}`),
  ];
}

function isStatic(member: Node): boolean {
  return member.isStatic === true;
}

/** Without what is private, protected or internal, and without the bodies of overloads. */
function visible(nodes: readonly Node[] = []): Node[] {
  const hasBody = (node: Node): boolean => (node.functionDef ?? node.def ?? node).hasBody === true;
  const isOverloaded = (node: Node): boolean =>
    nodes.some((other) =>
      other.name === node.name && other.kind === node.kind && !other.isAbstract && !hasBody(other)
    );
  return nodes.filter((node) =>
    (node.accessibility ?? "public") === "public" && !node.computed &&
    !/^(#|\[(?!Symbol\.))/.test(node.name ?? "") &&
    !node.jsDoc?.tags?.some(({ kind }) => kind === "internal") &&
    !(hasBody(node) && isOverloaded(node))
  );
}

function members(
  { methods, properties, callSignatures = [], indexSignatures = [] }: Node,
): string[] {
  return [
    ...visible(properties).map(({ name, optional, tsType }) =>
      `${name}${optional ? "?" : ""}: ${type(tsType)}`
    ),
    ...visible(methods).map((method) => {
      const { name, kind, optional, functionDef = method } = method;
      if (kind === "getter") return `${name}: ${type(functionDef.returnType)}`;
      if (kind === "setter") return `${name} = ${type(functionDef.params![0].tsType)}`;
      return `${name}${optional ? "?" : ""}${signature(functionDef)}`;
    }),
    ...[...callSignatures, ...indexSignatures].map(signature),
  ];
}

/** A parameter's name is no part of the API. */
function signature(node: Node): string {
  const parameters = (node.params ?? []).map(({ kind, optional, left, tsType = left?.tsType }) =>
    (kind === "rest" ? "..." : "") + type(tsType) + (optional || kind === "assign" ? "?" : "")
  );
  const result = node.returnType ?? node.tsType;
  return `${generics(node)}(${parameters.join(", ")})${result ? `: ${type(result)}` : ""}`;
}

function generics({ typeParams = [] }: Node): string {
  const each = typeParams.map(({ name, constraint, default: usual }) =>
    name + (constraint ? ` extends ${type(constraint)}` : "") + (usual ? ` = ${type(usual)}` : "")
  );
  return each.length > 0 ? `<${each.join(", ")}>` : "";
}

function type(node?: Node): string {
  const { kind = "unknown", value } = node ?? {};
  if (value === undefined) return kind;
  if (typeof value === "string") return value;
  const list = (items: Node[], separator: string): string => items.map(type).join(separator);
  switch (kind) {
    case "typeRef":
      return value.typeName + (value.typeParams ? `<${list(value.typeParams, ", ")}>` : "");
    case "union":
      return list(value, " | ");
    case "intersection":
      return list(value, " & ");
    case "tuple":
      return `[${list(value, ", ")}]`;
    case "array":
      return `${type(value)}[]`;
    case "parenthesized":
      return `(${type(value)})`;
    case "literal":
      return JSON.stringify(value[value.kind!]);
    case "typeLiteral":
      return `{ ${members(value).join("; ")} }`;
    case "typeOperator":
      return `${value.operator} ${type(value.tsType)}`;
    case "fnOrConstructor":
      return signature(value);
    case "indexedAccess":
      return `${type(value.objType)}[${type(value.indexType)}]`;
    case "conditional":
      return `${type(value.checkType)} extends ${type(value.extendsType)} ? ${
        type(value.trueType)
      } : ${type(value.falseType)}`;
    default:
      throw new Error(`The list of the API has no form for a type of the kind ${kind}`);
  }
}

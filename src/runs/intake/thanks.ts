// Knows a comment that only thanks or praises. Any word that is not listed makes it a request.

/** Patterns, in lower case and without the accents of Latin letters. */
const THANKS_AND_PRAISE: Record<string, string> = {
  english:
    "(?:many )?(?:thank(?:s| you)?|thx|ty|cheers)(?: (?:a lot|so much|very much|again))?" +
    "(?: for (?:the|that|this|your)(?: quick)?(?: fix| change| update| explanation| work)?| for (?:fixing|explaining|clarifying|updating)(?: it| this| that)?)?" +
    "|lgtm|(?:(?:this|that|it) )?looks? (?:good|great|fine|better|right)(?: to me)?(?: now)?|(?:much )?better" +
    "|(?:great|nice|good) (?:work|job|catch|one)|great|nice|perfect|awesome|excellent|cool" +
    "|got it|i see|understood|noted|resolved|never ?mind|nvm|ship it|all good",
  german:
    "(?:vielen|besten|herzlichen) dank|danke(?: ?schon| sehr| dir)?|sieht (?:jetzt )?gut aus|sehr gut|gute arbeit|perfekt|prima|verstanden",
  french:
    "merci(?: beaucoup| bien)?|parfait|tres bien|(?:bon|beau) (?:travail|boulot)|bien vu|genial|compris",
  spanish: "(?:muchas |mil )?gracias|perfecto|muy bien|buen trabajo|se ve bien|excelente|entendido",
  portuguese: "(?:muito )?obrigad[oa]|valeu|perfeito|otimo|muito bom|bom trabalho|entendi",
  italian: "grazie(?: mille)?|perfetto|ottimo(?: lavoro)?|capito",
  dutch: "bedankt|dank ?(?:je|u)(?: ?wel)?|ziet er goed uit",
  nordic: "tack(?: sa mycket)?|(?:tusen )?takk|mange tak|kiitos",
  polish: "dzieki|dziekuje(?: bardzo)?|swietnie|dobra robota",
  czech: "diky|dekuji|dakujem",
  turkish: "tesekkur(?:ler| ederim)|harika|eline saglık",
  russian: "(?:большое )?спасибо(?: большое)?|благодарю|отлично|понятно",
  ukrainian: "(?:дуже )?дякую|чудово|зрозуміло",
  vietnamese: "cam on(?: ban)?",
  indonesian: "terima kasih|makasih",
  chinese: "(?:非常)?(?:谢谢|謝謝|多谢|多謝|感谢|感謝)[你您]?|辛苦了|很好|完美|明白了",
  japanese:
    "(?:ご?対応|修正)?(?:どうも)?(?:ありがとう|有難う)(?:ございま(?:す|した))?|(?:良|よ)さそうです|いいですね|確認しました|助かりま(?:す|した)",
  korean: "감사합니다|감사해요|고맙습니다|고마워요?|수고하셨습니다|확인했습니다",
  arabic: "شكراً?(?: جزيلاً?)?",
  hebrew: "תודה(?: רבה)?",
  hindi: "धन्यवाद|शुक्रिया",
};

/** These would be a go-ahead, if the agent had asked for one. Danish thanks with Polish "yes". */
const ASSENT =
  "ok(?:ay)?|agreed?|(?:that )?makes sense|sounds good|fair(?: enough)?|ah|oh" +
  "|alles klar|passt|d'accord|vale|de acuerdo|va bene|tak|ок|хорошо" +
  "|好的|没问题|(?:了解|承知)(?:です|しました)?|알겠습니다|좋습니다";

/** Only these scripts have words that could hold another. */
const LETTER = "[\\p{Script=Latin}\\p{Script=Cyrillic}\\d_]";
const asWords = (pattern: string): RegExp =>
  new RegExp(`(?<!${LETTER})(?:${pattern})(?!${LETTER})`, "gu");

const COURTESY = asWords(Object.values(THANKS_AND_PRAISE).join("|"));
const GO_AHEAD = asWords(ASSENT);

/** `isAnswer`: it follows a question of the agent's, or someone else's finding. */
export function isOnlyThanks(body: string, isAnswer = false): boolean {
  const words = body
    .toLowerCase()
    .normalize("NFKD")
    .replace(/(?<=\p{Script=Latin})\p{M}+/gu, "")
    .normalize("NFC")
    .replaceAll("’", "'")
    .replace(/^\s*>.*$|@[\w[\]-]+/gm, "")
    .replace(/\+1|:(?:\+1|thumbsup):|👍/gu, " ok ")
    .replace(
      /:(?:tada|heart|pray|rocket|smile|clap|bow):|[🎉🙏🚀🙂😊❤✅👌💯👏🙌🙇]|\p{Emoji_Modifier}|\ufe0f/gu,
      "",
    )
    .replace(COURTESY, "");
  return /^[\s.,!:;)~¡。、،।-]*$/.test(isAnswer ? words : words.replace(GO_AHEAD, ""));
}
